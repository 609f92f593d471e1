/* A name is taken as words: runs of letters and digits, in any case. The first rule below that has
 * one of them gives the kind, so "Resp rate" is no breathing wave and "ECG-derived resp" no ECG.
 * Short names of leads and electrodes count only when the name has no other word. */
#include "bcg/base/names.h"

#include <ctype.h>
#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "bcg/base/memory.h"
#include "bcg/base/text.h"

enum {
    WORD_SIZE = 24
};

static const struct {
    const char *kind, *words;
} rules[] = {
    {"other", " time timestamp status marker trigger gyr* "},
    {"quality", " quality "},
    {"pulse", " hr heartrate bpm "},
    {"resp_rate", " resprate "},
    {"spo2", " spo2 sao2 osat "},
    {"resp", " resp respbit respir* rsp breath* airflow thorax thor abdomen abdo "},
    {"pleth", " pleth* ppg* bvp photopleth* "},
    {"pulse", " pulse "},
    {"emg", " emg* semg flexor extensor "},
    {"eeg", " eeg* "},
    {"eog", " eog* "},
    {"bcg", " bcg* scg* ballisto* seismo* acc accbit accel* accx accy accz ax ay az "},
    {"ecg", " ecg* ekg* electrocardio* "},
    {"pleth", " ir red infrared "},
};

static const char leads[] = " lead i ii iii leadi leadii leadiii avr avl avf mli mlii mliii mcl1"
                            " v v1 v2 v3 v4 v5 v6 la ll ra ";
static const char scalp[] = " fp1 fp2 fpz fz f3 f4 f7 f8 cz c3 c4 t3 t4 t5 t6 t7 t8 pz p3 p4 p7 p8"
                            " oz o1 o2 ";
static const char scalp_references[] = " a1 a2 m1 m2 ref ";

static bool next_word(const char **at, char word[WORD_SIZE])
{
    while (**at && !isalnum((unsigned char)**at))
        ++*at;
    size_t length = 0;
    for (; isalnum((unsigned char)**at); ++*at)
        if (length < WORD_SIZE - 1)
            word[length++] = (char)tolower((unsigned char)**at);
    word[length] = '\0';
    return length > 0;
}

static bool is_listed(const char *list, const char *word, size_t length, char ending)
{
    char wanted[WORD_SIZE + 2];
    snprintf(wanted, sizeof wanted, " %.*s%c", (int)length, word, ending);
    return strstr(list, wanted) != NULL;
}

bool bcg_name_has_word(const char *name, const char *list)
{
    char word[WORD_SIZE];
    while (next_word(&name, word)) {
        for (size_t length = 1; length <= strlen(word); length++) {
            const char *rest = word + length;
            if (is_listed(list, word, length, '*') ||
                (!rest[strspn(rest, "0123456789")] && is_listed(list, word, length, ' ')))
                return true;
        }
    }
    return false;
}

/* At least one word from `list`, and no others but from `fillers`. */
static bool has_only(const char *name, const char *list, const char *fillers)
{
    char word[WORD_SIZE];
    bool found = false;
    while (next_word(&name, word)) {
        if (is_listed(list, word, strlen(word), ' '))
            found = true;
        else if (!is_listed(fillers, word, strlen(word), ' '))
            return false;
    }
    return found;
}

static const char *find_kind(const char *name)
{
    if (bcg_name_has_word(name, " rate "))
        return bcg_name_has_word(name, " resp* breath* ")      ? "resp_rate"
               : bcg_name_has_word(name, " heart pulse ecg* ") ? "pulse"
                                                               : "other";
    for (size_t i = 0; i < BCG_COUNT(rules); i++)
        if (bcg_name_has_word(name, rules[i].words))
            return rules[i].kind;
    /* A lone V is more often a voltage than a chest lead. */
    if (strcasecmp(name, "v") != 0 && has_only(name, leads, " 1 2 3 "))
        return "ecg";
    return has_only(name, scalp, scalp_references) ? "eeg" : NULL;
}

const char *bcg_name_kind(const char *name)
{
    /* In "device.signal", as a recorded channel is named, the signal says more than the device. */
    const char *dot = strrchr(name, '.');
    const char *kind = dot ? find_kind(dot + 1) : NULL;
    return kind ? kind : find_kind(name);
}

const char *bcg_name_wave(const char *name)
{
    const char *kind = bcg_name_kind(name);
    return kind && is_listed(" ecg bcg resp pleth emg ", kind, strlen(kind), ' ') ? kind : NULL;
}

static size_t first_rule(const char *kind)
{
    size_t i = 0;
    while (i < BCG_COUNT(rules) && strcasecmp(kind, rules[i].kind) != 0)
        i++;
    return i;
}

const char *bcg_kind_find(const char *kind, bcg_error *error)
{
    if (first_rule(kind) < BCG_COUNT(rules))
        return rules[first_rule(kind)].kind;
    char kinds[256] = "";
    for (size_t i = BCG_COUNT(rules); i--;)
        if (first_rule(rules[i].kind) == i)
            bcg_text_list(kinds, sizeof kinds, rules[i].kind);
    bcg_error_set(error, "there is no kind \"%s\"; the kinds are %s", kind, kinds);
    return NULL;
}
