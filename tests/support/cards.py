"""Cards as the published ADAS1000 recorder writes them."""
import numpy as np

SECTOR = 512
COUNT_MV = 0.153269e-3


def blocks_of(counts):
    words = (np.round(counts).astype(int) % 2**24).astype(">u4").view(np.uint8).reshape(-1, 4)
    return b"".join((b"EKG:" + second.tobytes() + b":EKG").ljust(15 * SECTOR, b"\0")
                    for second in words[:, 1:].reshape(-1, 7500))
