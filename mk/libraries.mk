# The libraries, each before those that it uses. A library is its folder in src/, and may call only
# what it USES, and what those use. LIBS and PACKAGES are what it needs of the system.

LIBRARIES := cli sim lsl ui calibration analysis methods export import results recorder store base

USES_store := base
USES_recorder := store
USES_results := store
USES_import := store
USES_export := results
USES_methods := base
USES_analysis := methods results
USES_calibration := analysis
USES_ui := analysis
USES_sim := recorder
USES_lsl := base
USES_cli := lsl ui calibration export import recorder

LIBS_base := -lcjson -lm -pthread
LIBS_store := -lsqlite3 -lz
LIBS_recorder := -lserialport -lusb-1.0 -luv -lsystemd
LIBS_import := -lmatio -lsndfile -lzip -lexpat
LIBS_export := -ledf
LIBS_methods := -lkissfft-float
LIBS_lsl := -ldl
LIBS_ui := -lmicrohttpd

PACKAGES_base := libcjson-dev
PACKAGES_store := libsqlite3-dev zlib1g-dev
PACKAGES_recorder := libserialport-dev libusb-1.0-0-dev libuv1-dev libsystemd-dev
PACKAGES_import := libmatio-dev libsndfile1-dev libzip-dev libexpat1-dev
PACKAGES_export := libedf-dev
PACKAGES_methods := libkissfft-dev
PACKAGES_ui := libmicrohttpd-dev libjs-dygraphs

$(foreach name,$(LIBRARIES),\
	$(eval SOURCES_$(name) := $(filter-out %/main.c,$(filter src/$(name)/%,$(SOURCES)))))

# The methods are the part of src/analysis that works on arrays, so they cannot reach the store.
SOURCES_methods := $(filter-out src/analysis/session/%,$(SOURCES_analysis))
SOURCES_analysis := $(filter src/analysis/session/%,$(SOURCES_analysis))

# $(call with_used,NAMES) adds all that they use, in the order for the linker.
reached = $(foreach name,$1,$(name) $(call reached,$(USES_$(name))))
with_used = $(filter $(call reached,$1),$(LIBRARIES))
of_all = $(foreach name,$(call with_used,$2),$($1_$(name)))
archives = $(patsubst %,$1/lib%.a,$(call with_used,$2))
objects = $(SOURCES_$2:%.c=$1/obj/%.o)

LIBS = $(call of_all,LIBS,$(LIBRARIES))
BUILD_PACKAGES = gcc libc6-dev $(sort $(call of_all,PACKAGES,$(LIBRARIES)))
