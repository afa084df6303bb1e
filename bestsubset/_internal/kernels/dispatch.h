/* The choice of vector instructions, and what else differs between compilers.
 *
 * VECTORISED compiles a function once for each level of x86-64 and picks one when the module loads. That needs glibc
 * and a recent compiler. Elsewhere on x86-64, setup.py builds the modules that have such functions a second time, and
 * __init__.py picks between the two builds.
 *
 * The headers write `__restrict`, which every compiler knows. MSVC lacks `restrict` by default, and a macro of that
 * name would break the `__declspec(restrict)` in Microsoft's own headers.
 */
#ifndef BESTSUBSET_DISPATCH_H
#define BESTSUBSET_DISPATCH_H

#include <math.h> /* also defines __GLIBC__, whose loader makes the choice */

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(BESTSUBSET_NO_CLONES)
#if defined(__clang__) && __clang_major__ >= 19
#define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default"), unused)) static
#elif !defined(__clang__) && __GNUC__ >= 12
#define VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"), unused)) static
#elif !defined(__clang__) && __GNUC__ >= 6
#define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default"), unused)) static
#endif
#endif

#ifndef VECTORISED
#define VECTORISED static inline
#if (defined(__x86_64__) || defined(_M_X64)) && !defined(_M_ARM64EC) && !defined(__AVX2__)
#define WANTS_AVX2_MODULES
#endif
#endif

/* GCC on Windows keeps AVX values on a stack that is not aligned for them (its bug 54412). */
#if defined(_WIN64) && defined(__GNUC__) && !defined(__clang__)
#define MISALIGNS_AVX
#endif

/* A helper must be inlined to share the instructions of the function that calls it. */
#ifdef _MSC_VER
#define INLINED static __forceinline
#define ALIGNED __declspec(align(64))
#define SIMD
#else
#define INLINED static inline __attribute__((always_inline))
#define ALIGNED __attribute__((aligned(64)))
#define SIMD _Pragma("omp simd")
#endif

#endif
