/* How a long text is cut into EDF+ annotations on export, and known again on import. */
#ifndef BCG_BASE_EDF_PIECES_H
#define BCG_BASE_EDF_PIECES_H

/* Begins each piece after the first, which lies one tick after the one before. */
#define EDF_CONTINUED "..."

enum {
    EDF_PIECE_BYTES = 40,
    EDF_ANNOTATION_TICKS_A_SECOND = 10000
};

#endif
