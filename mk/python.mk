# The tests of the Python package make pandas frames and an MNE Raw.

TEST_PACKAGES += python3-pandas python3-mne
