#include "unread.h"

#include <stdlib.h>
#include <string.h>

#include "bcg/base/memory.h"
#include "input.h"
#include "label.h"

#define MARK(offset, bytes) .at = (offset), .mark = (bytes), .size = sizeof(bytes) - 1
#define AS_CSV "save it as CSV"
#define AS_EDF "export it as EDF or as text"
#define UNPACK "unpack it, and import the files in it"

static const struct {
    const char *what, *cure;
    size_t at, size;
    const char *mark;
    const char *extensions; /* for a binary file without a mark */
} formats[] = {
    {"a BIOPAC AcqKnowledge file", "save it from AcqKnowledge as text, EDF or .mat",
     .extensions = " acq "},
    {"a LabChart file", "export it from LabChart as text, EDF or .mat",
     .extensions = " adicht adidat adibin "},
    {"a LabChart binary export", "export it as text, EDF or .mat", MARK(0, "CFWB")},
    {"a LabVIEW TDMS file", "save it as .lvm or CSV", MARK(0, "TDSm")},
    {"an Excel 97 workbook or another old Office file", "save it as .xlsx or CSV",
     MARK(0, "\xd0\xcf\x11\xe0")},
    {"an HDF5 file", "have its program save text instead", MARK(0, "\x89HDF")},
    {"a NumPy array", "write it with numpy.savetxt", MARK(0, "\x93NUMPY")},
    {"a Python pickle", AS_CSV, .extensions = " pkl pickle "},
    {"an R data file", AS_CSV, .extensions = " rds rdata rda "},
    {"a Parquet file", AS_CSV, MARK(0, "PAR1")},
    {"an Arrow or Feather file", AS_CSV, MARK(0, "ARROW1")},
    {"an Avro file", AS_CSV, MARK(0, "Obj\1")},
    {"a gzipped SQLite database", "unpack it first", MARK(0, "SQLite format 3")},
    {"a GDF file", AS_EDF, MARK(0, "GDF ")},
    {"a BrainVision header", AS_EDF, MARK(0, "Brain Vision ")},
    {"a BrainVision header", AS_EDF, MARK(0, "BrainVision ")},
    {"BrainVision, Neuroscan, EEGLAB or MNE data", AS_EDF, .extensions = " eeg cnt fdt fif "},
    {"a Spike2 file", AS_EDF, .extensions = " smr smrx "},
    {"an Axon file", AS_CSV, MARK(0, "ABF")},
    {"a DICOM file", AS_EDF, MARK(128, "DICM")},
    {"an SCP-ECG file", AS_EDF, .extensions = " scp "},
    {"an ISHNE Holter file", AS_EDF, MARK(0, "ISHNE")},
    {"a Garmin FIT file", AS_CSV, MARK(8, ".FIT")},
    {"an XML file", AS_CSV, MARK(0, "<?xml")},
    {"a web page", "download the data file itself", MARK(0, "<!DOCTYPE")},
    {"a PDF file", "it shows the samples, but does not hold them", MARK(0, "%PDF")},
    {"a picture", "it shows the samples, but does not hold them", MARK(0, "\x89PNG")},
    {"a picture", "it shows the samples, but does not hold them", MARK(0, "\xff\xd8\xff")},
    {"compressed sound or video", "convert it to WAV", .extensions = " mp3 m4a ogg mp4 "},
    {"a Git LFS pointer", "fetch the data with git lfs pull", MARK(0, "version https://git-lfs")},
    {"a capture of bcgd", "give it to bcg replay", MARK(0, "# bcg-capture")},
    {"a tar archive", UNPACK, MARK(257, "ustar")},
    {"a bzip2 archive", UNPACK, MARK(4, "1AY&SY")},
    {"an xz archive", UNPACK,
     MARK(0, "\xfd"
             "7zXZ")},
    {"a Zstandard archive", UNPACK, MARK(0, "\x28\xb5\x2f\xfd")},
    {"a 7-Zip archive", UNPACK, MARK(0, "7z\xbc\xaf")},
    {"a RAR archive", UNPACK, MARK(0, "Rar!")},
    {"gzipped twice", UNPACK, MARK(0, "\x1f\x8b\x08")},
    {"the signal file of a WFDB record, or some other raw data",
     "a record needs its .hea file beside it", .extensions = " dat "},
};

bool bcg_unread_check(const char *path, const uint8_t *head, size_t size, bcg_error *error)
{
    char *stem = bcg_input_beside(path, "");
    const char *extension = path + strlen(stem);
    free(stem);
    /* A card's image may have any name, and UTF-16 has zeros. */
    bool is_binary = memchr(head, 0, size) && !memmem(head, size, "EKG:", 4) &&
                     !memmem(head, size, "\r\0\n\0", 4);
    for (size_t i = 0; i < BCG_COUNT(formats); i++)
        if (formats[i].mark
                ? formats[i].at + formats[i].size <= size &&
                      memcmp(head + formats[i].at, formats[i].mark, formats[i].size) == 0
                : is_binary && bcg_name_has_word(extension, formats[i].extensions))
            return BCG_FAIL(error, "it is %s, which bcg does not read; %s", formats[i].what,
                            formats[i].cure);
    return true;
}
