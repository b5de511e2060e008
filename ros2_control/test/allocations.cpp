// Stands in front of glibc's allocator, which C++ and Eigen both use.
#include "test/allocations.hpp"

namespace {
thread_local std::size_t calls = 0;
}

std::size_t heap_calls() { return calls; }

// NOLINTBEGIN(bugprone-reserved-identifier): these are glibc's names
extern "C" {
void* __libc_malloc(std::size_t size);
void* __libc_calloc(std::size_t count, std::size_t size);
void* __libc_realloc(void* block, std::size_t size);
void __libc_free(void* block);

void* malloc(std::size_t size) {
  ++calls;
  return __libc_malloc(size);
}

void* calloc(std::size_t count, std::size_t size) {
  ++calls;
  return __libc_calloc(count, size);
}

void* realloc(void* block, std::size_t size) {
  ++calls;
  return __libc_realloc(block, size);
}

void free(void* block) {
  calls += block == nullptr ? 0 : 1;
  __libc_free(block);
}
}
// NOLINTEND(bugprone-reserved-identifier)
