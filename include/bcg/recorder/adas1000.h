/* Facts of the ADAS1000's frames, for whatever else writes or reads them. */
#ifndef BCG_RECORDER_ADAS1000_H
#define BCG_RECORDER_ADAS1000_H

#include "bcg/base/adas1000.h"

/* Bits of a frame's header. */
#define BCG_ADAS_HEADER UINT32_C(0x80000000)
#define BCG_ADAS_BUSY UINT32_C(0x40000000)
#define BCG_ADAS_MISSED UINT32_C(0x30000000)
#define BCG_ADAS_FAULT UINT32_C(0x08000000)
#define BCG_ADAS_PACE UINT32_C(0x07000000)
#define BCG_ADAS_NEW_RESP UINT32_C(0x00800000)
#define BCG_ADAS_LEAD_OFF UINT32_C(0x00400000)
#define BCG_ADAS_DC_LEAD_OFF UINT32_C(0x00200000)
#define BCG_ADAS_OUT_OF_RANGE UINT32_C(0x00100000)
#define BCG_ADAS_RESERVED UINT32_C(0x000FFFFF)

#define BCG_ADAS_RESP_COUNT_MV 0.2606e-3 /* at a respiration gain of 1 */

/* The address bytes of its words, in the order in which they come. */
enum {
    BCG_ADAS_LA = 0x11,
    BCG_ADAS_LL = 0x12,
    BCG_ADAS_RA = 0x13,
    BCG_ADAS_V1 = 0x14,
    BCG_ADAS_V2 = 0x15,
    BCG_ADAS_PACE_DATA = 0x1A,
    BCG_ADAS_RESPMAG = 0x1B,
    BCG_ADAS_RESPPH = 0x1C,
    BCG_ADAS_LOFF = 0x1D,
    BCG_ADAS_GPIO = 0x06,
    BCG_ADAS_CRC = 0x41
};

enum {
    BCG_ADAS_MISSED_SHIFT = 28,
    BCG_ADAS_PACE_SHIFT = 24,
    BCG_ADAS_CRC_RESIDUE = 0x15A0BA /* of a whole frame */
};

/* The CRC-24 of `bytes`. A frame ends with the inverse of this over all that comes before, the
 * CRC word's address included. */
uint32_t bcg_adas1000_crc(const uint8_t *bytes, size_t size);

#endif
