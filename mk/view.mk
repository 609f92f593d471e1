# Builds the browser page's files, the report's style sheet and Debian's dygraphs, into bcg.

DYGRAPHS := $(addprefix /usr/share/javascript/dygraphs/,dygraph.min.js dygraph.css)
PAGE_FILES := $(sort $(wildcard $(addprefix src/ui/view/page/*.,html css js svg))) \
	src/ui/report/report.css

$(BUILD)/generated/page.list: FORCE | packages-ui
	@mkdir -p $(@D)
	@cksum $(PAGE_FILES) $(DYGRAPHS) >$@.new
	@if cmp -s $@.new $@; then rm $@.new; else mv $@.new $@; fi

$(BUILD)/generated/page.inc: $(BUILD)/generated/page.list
	@for file in $(PAGE_FILES) $(DYGRAPHS); do \
		echo "{\"/$${file##*/}\", $$(wc -c <$$file), (const unsigned char[]){"; \
		od -An -v -tu1 $$file | sed 's/[0-9][0-9]*/&,/g'; \
		echo "0}},"; \
	done >$@

$(addsuffix /obj/src/ui/files.o,$(BUILD) $(BUILD)/asan $(BUILD)/fuzz) \
	$(BUILD)/tidy/src/ui/files.ok: $(BUILD)/generated/page.inc
