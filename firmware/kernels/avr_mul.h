/* avr-gcc calls a library for each product wider than 16 bits, at twice the cycles, so the hottest kernels
 * have assembly beside their C. A host verifies the C and a board the assembly; -DMG_PORTABLE selects the C. */
#if defined(__AVR_HAVE_MUL__) && defined(__OPTIMIZE__) && !defined(__clang__) && !defined(MG_PORTABLE)
#define MG_AVR_MUL 1
#else
#define MG_AVR_MUL 0
#endif
