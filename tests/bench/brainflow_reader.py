"""Reads a Cyton as BrainFlow's examples do, until a line comes on standard input. Then it prints
each sample's time on CLOCK_BOOTTIME and its first lead in counts. Arguments: PORT [FILE]."""
import sys
import time

from brainflow.board_shim import BoardIds, BoardShim, BrainFlowInputParams

COUNT_UV = 4.5e6 / 24 / (2**23 - 1)

parameters = BrainFlowInputParams()
parameters.serial_port = sys.argv[1]
BoardShim.disable_board_logger()
board = BoardShim(BoardIds.CYTON_BOARD, parameters)
board.prepare_session()
board.start_stream(450000, f"file://{sys.argv[2]}:w" if sys.argv[2:] else "")
boot_s = time.time() - time.clock_gettime(time.CLOCK_BOOTTIME)
print("streaming", flush=True)
sys.stdin.readline()
data = board.get_board_data()
board.release_session()
for wall_s, uv in zip(data[BoardShim.get_timestamp_channel(BoardIds.CYTON_BOARD)], data[1]):
    print(wall_s - boot_s, round(uv / COUNT_UV))
