/* Opens a sound file, for its own reader and for WFDB's, whose signals may be in FLAC. */
#ifndef BCG_IMPORT_SOUND_H
#define BCG_IMPORT_SOUND_H

#include <sndfile.h>

#include "bcg/import/format.h"

/* Whole samples then read as they are stored, and not scaled to 1. */
SNDFILE *bcg_input_sound(const bcg_input *input, SF_INFO *info, bcg_error *error);

#endif
