/* The calls of liblsl's C interface that are used, in release 1.16 and later. */
#ifndef BCG_LSL_LIBLSL_H
#define BCG_LSL_LIBLSL_H

#include <stdint.h>

typedef struct lsl_info lsl_info;
typedef struct lsl_inlet lsl_inlet;
typedef struct lsl_outlet lsl_outlet;
typedef struct lsl_resolver lsl_resolver;
typedef struct lsl_xml lsl_xml;

enum {
    LSL_DOUBLE = 2, /* formats */
    LSL_STRING = 3,
    LSL_LOST = -2 /* an error code */
};

#define LSL_MARKERS "Markers"

// clang-format off
#define LSL_CALLS(CALL) \
    CALL(lsl_resolver *, create_continuous_resolver, double forget_s) \
    CALL(int32_t, resolver_results, lsl_resolver *, lsl_info **, uint32_t room) \
    CALL(void, destroy_continuous_resolver, lsl_resolver *) \
    CALL(lsl_info *, create_streaminfo, const char *name, const char *type, int32_t channels, \
         double rate_hz, int format, const char *source_id) \
    CALL(lsl_info *, copy_streaminfo, lsl_info *) \
    CALL(void, destroy_streaminfo, lsl_info *) \
    CALL(const char *, get_name, lsl_info *) \
    CALL(const char *, get_type, lsl_info *) \
    CALL(const char *, get_uid, lsl_info *) \
    CALL(const char *, get_source_id, lsl_info *) \
    CALL(const char *, get_hostname, lsl_info *) \
    CALL(int32_t, get_channel_count, lsl_info *) \
    CALL(int, get_channel_format, lsl_info *) \
    CALL(double, get_nominal_srate, lsl_info *) \
    CALL(lsl_xml *, get_desc, lsl_info *) \
    CALL(lsl_xml *, child, lsl_xml *, const char *name) \
    CALL(lsl_xml *, next_sibling_n, lsl_xml *, const char *name) \
    CALL(const char *, child_value_n, lsl_xml *, const char *name) \
    CALL(lsl_xml *, append_child, lsl_xml *, const char *name) \
    CALL(lsl_xml *, append_child_value, lsl_xml *, const char *name, const char *text) \
    CALL(lsl_inlet *, create_inlet, lsl_info *, int32_t buffer_s, int32_t chunk, int32_t recover) \
    CALL(void, destroy_inlet, lsl_inlet *) \
    CALL(void, open_stream, lsl_inlet *, double timeout_s, int32_t *code) \
    CALL(lsl_info *, get_fullinfo, lsl_inlet *, double timeout_s, int32_t *code) \
    CALL(double, time_correction_ex, lsl_inlet *, double *remote_s, double *round_trip_s, \
         double timeout_s, int32_t *code) \
    CALL(uint32_t, was_clock_reset, lsl_inlet *) \
    CALL(unsigned long, pull_chunk_d, lsl_inlet *, double *values, double *stamps, \
         unsigned long value_room, unsigned long stamp_room, double timeout_s, int32_t *code) \
    CALL(double, pull_sample_str, lsl_inlet *, char **texts, int32_t room, double timeout_s, \
         int32_t *code) \
    CALL(void, destroy_string, char *) \
    CALL(lsl_outlet *, create_outlet, lsl_info *, int32_t chunk, int32_t buffer_s) \
    CALL(void, destroy_outlet, lsl_outlet *) \
    CALL(int32_t, push_chunk_dtn, lsl_outlet *, const double *values, unsigned long value_count, \
         const double *stamps) \
    CALL(int32_t, push_sample_strt, lsl_outlet *, const char **texts, double stamp)

#define LSL_MEMBER(type, name, ...) type (*name)(__VA_ARGS__); // NOLINT(bugprone-macro-parentheses)
// clang-format on

typedef struct {
    LSL_CALLS(LSL_MEMBER)
} bcg_liblsl;

/* Filled by bcg_lsl_load. */
extern bcg_liblsl lsl;

/* CLOCK_BOOTTIME less liblsl's CLOCK_MONOTONIC. It grows at each suspend, so read it afresh. */
int64_t bcg_lsl_clock_offset_ns(void);

#endif
