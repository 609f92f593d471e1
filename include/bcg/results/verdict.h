#include "bcg/store/verdict.h"
