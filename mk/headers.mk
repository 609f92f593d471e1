# Part of `make test`: every header that a library offers compiles alone, and beside all the others.

PUBLIC_HEADERS := $(sort $(shell find include -name '*.h'))

.PHONY: headers

unit: headers

headers: | packages
	@$(CC) $(LANGUAGE) $(WARNINGS) -Werror -fsyntax-only $(PUBLIC_HEADERS)
	@$(CC) $(LANGUAGE) $(WARNINGS) -Werror -fsyntax-only $(PUBLIC_HEADERS:%=-include %) -xc /dev/null
