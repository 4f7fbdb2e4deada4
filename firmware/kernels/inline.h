/* For kernels that are shorter than a call. */
#ifdef __GNUC__
#define MG_INLINE static inline __attribute__((always_inline))
#else
#define MG_INLINE static inline
#endif
