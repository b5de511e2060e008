// Counts what this thread takes from the heap and gives back, through any library.
#pragma once

#include <cstddef>

extern "C" std::size_t heap_calls();
