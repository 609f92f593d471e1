/* What the host says to each bought device, and when, in simulated time. */
#include <stdio.h>
#include <string.h>

#include "../support/unit.h"
#include "bcg/base/memory.h"
#include "bcg/base/time.h"
#include "bcg/recorder/dialogue.h"

typedef struct {
    bcg_layout layout;
    bcg_talk talk;
    int64_t now_ms, frames;
    bool streaming, mismatch;
    char said[2048]; /* the utterances, a space before each; in hex unless they are text */
} host;

static void begin(host *self, const char *protocol)
{
    *self = (host){.layout = bcg_protocol_usual(bcg_protocol_find(protocol))};
    bcg_talk_begin(&self->talk, &self->layout.dialogue, 0);
}

static void note(host *self, const bcg_utterance *words)
{
    char *end = self->said + strlen(self->said);
    bool text = words->bytes[0] > ' ' && words->bytes[0] < '{';
    if (words->size)
        end += sprintf(end, words->baud ? " %d:" : " ", words->baud);
    for (size_t i = 0; i < words->size; i++)
        end += sprintf(end, text ? "%c" : "%02X", words->bytes[i]);
}

/* Returns what was said meanwhile. */
static const char *pass(host *self, int duration_ms)
{
    self->said[0] = '\0';
    for (int64_t end_ms = self->now_ms + duration_ms; self->now_ms < end_ms; self->now_ms += 10) {
        self->frames += self->streaming;
        for (const bcg_utterance *words;
             (words = bcg_talk_next(&self->talk, self->now_ms * BCG_MILLISECOND_NS, self->frames,
                                    self->mismatch));)
            note(self, words);
    }
    return self->said + (self->said[0] != '\0');
}

static bool hear(host *self, const char *text)
{
    return bcg_talk_hear(&self->talk, (const uint8_t *)text, strlen(text));
}

START_TEST(a_cyton_is_stopped_reset_set_up_for_ecg_and_started)
{
    host self;
    begin(&self, "cyton");
    ck_assert_str_eq(pass(&self, 100), "s");
    ck_assert(!hear(&self, "left streaming"));
    ck_assert_str_eq(pass(&self, 1000), "s v");
    ck_assert(hear(&self, "Firm") && hear(&self, "ware: v3.1.2\n$$$"));
    ck_assert_str_eq(pass(&self, 1000), "c > /0 x1060100X");
    for (int channel = 1; channel < 8; channel++) {
        hear(&self, "Success: Channel set$$$");
        ck_assert_int_eq(pass(&self, 10)[1], '1' + channel);
    }
    hear(&self, "Success: Channel set$$$");
    self.streaming = true;
    ck_assert_str_eq(pass(&self, 60000), "b");
    ck_assert_ptr_null(self.talk.trouble);
}

START_TEST(a_missing_reply_is_named_and_asked_for_again)
{
    host self;
    begin(&self, "cyton");
    pass(&self, 1000);
    hear(&self, "Failure: Communications timeout$$$");
    ck_assert_ptr_null(self.talk.trouble);
    ck_assert_str_eq(pass(&self, 2000), "s v");
    ck_assert_ptr_nonnull(strstr(self.talk.trouble, "does not answer"));
}

START_TEST(a_bitalino_gets_its_rate_only_when_idle)
{
    host self;
    begin(&self, "bitalino");
    ck_assert_str_eq(pass(&self, 1000), "00 07");
    hear(&self, "BITalino_v5.2\n");
    ck_assert_str_eq(pass(&self, 1000), "C3 FD");
}

START_TEST(a_chords_board_is_asked_until_it_has_booted_and_then_left_alone)
{
    host self;
    begin(&self, "chords");
    ck_assert_str_eq(pass(&self, 3000), "WHORU\n WHORU\n WHORU\n");
    hear(&self, "UNO-R3\r\n");
    ck_assert_ptr_null(self.talk.trouble);
    self.streaming = self.mismatch = true;
    ck_assert_str_eq(pass(&self, 60000), "START\n");
}

#define CONTEC(code) "7D81" code "808080808080"

START_TEST(a_contec_is_kept_alive_and_started_again_after_a_silence_but_not_a_pause)
{
    host self;
    begin(&self, "contec");
    self.streaming = true;
    ck_assert_str_eq(pass(&self, 5000), CONTEC("A2") " " CONTEC("A1") " " CONTEC("AF"));
    self.streaming = false;
    ck_assert_str_eq(pass(&self, 3500), CONTEC("AF"));
    ck_assert_ptr_null(self.talk.trouble);
    ck_assert_str_eq(pass(&self, 1000), CONTEC("A2") " " CONTEC("A1"));
    ck_assert_ptr_nonnull(self.talk.trouble);
    self.streaming = true;
    pass(&self, 1000);
    ck_assert_ptr_null(self.talk.trouble);
}

START_TEST(a_stalled_host_does_not_restart_the_board)
{
    host self;
    begin(&self, "contec");
    pass(&self, 1000);
    self.now_ms += 60000;
    ck_assert_str_eq(pass(&self, 100), CONTEC("AF"));
}

#define WRITE(baud, bytes) baud "FFAA6988B5 " baud "FFAA" bytes "00"
#define WITMOTION                                                                                  \
    WRITE("9600:", "0406") " " WRITE("", "1F02") " " WRITE("", "030B") " " WRITE("", "0203")

START_TEST(a_witmotion_is_set_up_again_at_a_mismatch_and_its_samples_are_kept)
{
    host self;
    begin(&self, "witmotion");
    self.streaming = true;
    ck_assert_str_eq(pass(&self, 10000), WITMOTION);
    self.mismatch = true;
    while (!pass(&self, 10)[0])
        ck_assert_int_lt(self.now_ms, 15000);
    ck_assert(hear(&self, "frames"));
    ck_assert_ptr_null(self.talk.trouble);
}

/* By the makers' sources: a BITalino that is idle ignores only some bytes that end in two ones, and
 * a Cyton only what is no letter, digit or sign. A Contec and a WitMotion need a prefix. */
START_TEST(each_question_of_a_probe_is_harmless_to_the_boards_not_yet_ruled_out)
{
    bool bitalino = true, cyton = true;
    for (const bcg_protocol *const *protocol = bcg_protocols; *protocol; protocol++) {
        const bcg_utterance *question = &(*protocol)->discovery.question;
        cyton = cyton && strcmp((*protocol)->name, "cyton") != 0;
        for (size_t i = 0; i < question->size; i++) {
            ck_assert(!bitalino || question->bytes[i] == 0x07);
            ck_assert(!cyton || question->bytes[i] < ' ');
            ck_assert(question->bytes[i] != 0xAE && question->bytes[i] != 0xFF);
        }
        bitalino = bitalino && strcmp((*protocol)->name, "bitalino") != 0;
    }
    ck_assert(!bitalino && !cyton);
}

void add_tests(TCase *tests)
{
    tcase_add_test(tests, a_cyton_is_stopped_reset_set_up_for_ecg_and_started);
    tcase_add_test(tests, a_missing_reply_is_named_and_asked_for_again);
    tcase_add_test(tests, a_bitalino_gets_its_rate_only_when_idle);
    tcase_add_test(tests, a_chords_board_is_asked_until_it_has_booted_and_then_left_alone);
    tcase_add_test(tests, a_contec_is_kept_alive_and_started_again_after_a_silence_but_not_a_pause);
    tcase_add_test(tests, a_stalled_host_does_not_restart_the_board);
    tcase_add_test(tests, a_witmotion_is_set_up_again_at_a_mismatch_and_its_samples_are_kept);
    tcase_add_test(tests, each_question_of_a_probe_is_harmless_to_the_boards_not_yet_ruled_out);
}
