/* Moves the rows of an array, whatever their type. */

typedef struct {
    char *data;
    npy_intp stride, length;
} Lane;

static inline npy_intp index_at(Lane indexes, npy_intp row) {
    return *(npy_intp *)(indexes.data + row * indexes.stride);
}

/* With SIZE known to the compiler, each `memcpy` is a move or two. A frame has 14 bytes. */
#define SIZED(BYTES, ...) { const npy_intp SIZE = BYTES; __VA_ARGS__; }
#define BY_SIZE(size, ...)                         \
    if (size == 8) SIZED(8, __VA_ARGS__)           \
    else if (size == 1) SIZED(1, __VA_ARGS__)      \
    else if (size == 4) SIZED(4, __VA_ARGS__)      \
    else if (size == 2) SIZED(2, __VA_ARGS__)      \
    else if (size == 14) SIZED(14, __VA_ARGS__)    \
    else if (size == 32) SIZED(32, __VA_ARGS__)    \
    else SIZED(size, __VA_ARGS__)

/* A stride of 0 repeats one row. */
static inline void copy_rows(char *restrict to, const char *restrict from, npy_intp stride,
                             npy_intp size, npy_intp rows) {
    if (stride == size) memcpy(to, from, rows * size);
    else if (!stride) { BY_SIZE(size, for (npy_intp i = 0; i < rows; i++) memcpy(to + i * SIZE, from, SIZE)) }
    else { BY_SIZE(size, for (npy_intp i = 0; i < rows; i++) memcpy(to + i * SIZE, from + i * stride, SIZE)) }
}

/* A negative index counts from the end. Gives 0 for one that is out of range. */
static inline int take_rows(char *restrict to, Lane from, Lane indexes, npy_intp size) {
    npy_intp i = 0;
    if (from.stride == size && indexes.stride == sizeof i) { /* The usual case, with less to test. */
        const npy_uintp *rows = (const npy_uintp *)indexes.data, length = from.length;
        BY_SIZE(size, for (; i < indexes.length && rows[i] < length; i++)
                          memcpy(to + i * SIZE, from.data + rows[i] * SIZE, SIZE))
    }
    BY_SIZE(size, for (; i < indexes.length; i++) {
        npy_intp row = index_at(indexes, i);
        row += row < 0 ? from.length : 0;
        if ((npy_uintp)row >= (npy_uintp)from.length) return 0;
        memcpy(to + i * SIZE, from.data + row * from.stride, SIZE);
    })
    return 1;
}

static inline PyObject *new_array(PyArray_Descr *dtype, int axes, npy_intp *shape) {
    Py_INCREF(dtype);
    return PyArray_NewFromDescr(&PyArray_Type, dtype, axes, shape, NULL, NULL, 0, NULL);
}
