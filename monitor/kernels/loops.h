/* The loops that NumPy does not lend: casts, `where` and `searchsorted`. */

/* Casts */

typedef void Cast(const char *from, char *restrict to, npy_intp rows);

#define EACH_SOURCE(DO) \
    DO(bool) DO(int8) DO(uint8) DO(int16) DO(uint16) DO(int32) DO(uint32) DO(int64) DO(uint64) \
    DO(float32) DO(float64)
#define EACH_TARGET(DO, FROM) \
    DO(FROM, int8) DO(FROM, uint8) DO(FROM, int16) DO(FROM, uint16) DO(FROM, int32) \
    DO(FROM, uint32) DO(FROM, int64) DO(FROM, uint64) DO(FROM, float32) DO(FROM, float64)
#define DEFINE_LOOP(FROM, TO, TYPE, STATEMENT)                                    \
    static void FROM##_to_##TO(const char *from, char *restrict into, npy_intp rows) { \
        TYPE *to = (TYPE *)into;                                                  \
        for (npy_intp i = 0; i < rows; i++) {                                     \
            npy_##FROM value = ((const npy_##FROM *)from)[i];                     \
            STATEMENT;                                                            \
        }                                                                         \
    }
#define DEFINE_CAST(FROM, TO) DEFINE_LOOP(FROM, TO, npy_##TO, to[i] = (npy_##TO)value)
#define DEFINE_CASTS(FROM)                                \
    DEFINE_LOOP(FROM, bool, npy_bool, to[i] = value != 0) \
    EACH_TARGET(DEFINE_CAST, FROM)                        \
    DEFINE_LOOP(FROM, complex128, double, (to[2 * i] = (double)value, to[2 * i + 1] = 0))
EACH_SOURCE(DEFINE_CASTS)

#define NAME_CAST(FROM, TO) {#FROM " " #TO, FROM##_to_##TO},
#define NAME_CASTS(FROM) NAME_CAST(FROM, bool) EACH_TARGET(NAME_CAST, FROM) NAME_CAST(FROM, complex128)

/* By the names of the two types, as in "int8 float64". NULL if there is none. */
static Cast *cast_named(const char *name) {
    static const struct { const char *name; Cast *cast; } casts[] = {EACH_SOURCE(NAME_CASTS)};
    for (size_t i = 0; i < sizeof casts / sizeof *casts; i++)
        if (!strcmp(casts[i].name, name)) return casts[i].cast;
    return NULL;
}

/* `where`, without a branch to mispredict. A stride of 0 is a constant. */

#define CHOOSE(TYPE, YES, NO)                                       \
    for (npy_intp i = 0; i < rows; i++) {                           \
        TYPE yes = ((TYPE *)from[1])[YES], no = ((TYPE *)from[2])[NO]; \
        ((TYPE *)to)[i] = no ^ ((yes ^ no) & -(TYPE)(from[0][i] != 0)); \
    }

static void choose(char *restrict to, char **from, npy_intp *strides, npy_intp size, npy_intp rows) {
    if (size == 8 && strides[1] && strides[2]) CHOOSE(npy_uint64, i, i)
    else if (size == 8 && strides[1]) CHOOSE(npy_uint64, i, 0)
    else if (size == 8 && strides[2]) CHOOSE(npy_uint64, 0, i)
    else if (size == 8) CHOOSE(npy_uint64, 0, 0)
    else BY_SIZE(size, for (npy_intp i = 0; i < rows; i++) {
        int side = from[0][i] ? 1 : 2;
        memcpy(to + i * SIZE, from[side] + i * strides[side], SIZE);
    })
}

/* As `searchsorted`, in which NaN is last. Values often come in order, so each search gallops on
 * from where the last one ended. */
#define IS_LESS(a, b) ((a) < (b) || ((b) != (b) && (a) == (a)))
#define GOES_AFTER(i) \
    (memcpy(&entry, table.data + (i) * table.stride, sizeof entry), \
     is_right ? !IS_LESS(value, entry) : IS_LESS(entry, value))
#define DEFINE_SEARCH(NAME, TYPE)                                                           \
    static void NAME(npy_intp *to, Lane table, const char *values, npy_intp stride,         \
                     int is_right, npy_intp rows) {                                         \
        for (npy_intp i = 0, low = 0; i < rows; to[i++] = low) {                            \
            TYPE entry, value = *(const TYPE *)(values + i * stride);                       \
            npy_intp high = low, leap = 1;                                                  \
            if (low > 0 && !GOES_AFTER(low - 1)) low = 0;                                   \
            else for (; high < table.length && GOES_AFTER(high); leap *= 2)                 \
                low = high + 1, high += leap;                                               \
            for (high = Py_MIN(high, table.length); low < high;) {                          \
                npy_intp middle = low + (high - low) / 2;                                   \
                if (GOES_AFTER(middle)) low = middle + 1;                                   \
                else high = middle;                                                         \
            }                                                                               \
        }                                                                                   \
    }
DEFINE_SEARCH(search_floats, npy_float64)
DEFINE_SEARCH(search_integers, npy_int64)
