# The tests of the Python package make pandas frames and an MNE Raw.

TEST_PACKAGES += python3-pandas python3-mne

# `make slow` runs the manual's recipes.
.PHONY: recipe-packages

slow: | recipe-packages

recipe-packages:
	@scripts/need-packages r-base-core r-cran-rsqlite octave
