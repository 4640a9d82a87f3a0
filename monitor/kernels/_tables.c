/* Moves the rows of all the columns of a table in one call. `tables.py` says what each does. */
#define PY_SSIZE_T_CLEAN
#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#define NPY_TARGET_VERSION NPY_2_0_API_VERSION
#include <Python.h>
#include <numpy/arrayobject.h>

#include "rows.h"

#define ARRAY(object) ((PyArrayObject *)(object))

/* A column with one number or text in each row. */
static int is_plain(PyObject *column) {
    return PyArray_CheckExact(column) && PyArray_NDIM(ARRAY(column)) == 1 &&
           PyArray_ISNOTSWAPPED(ARRAY(column)) &&
           (PyArray_ISNUMBER(ARRAY(column)) || PyArray_ISSTRING(ARRAY(column)));
}

static int is_plain_of(PyObject *column, int type) {
    return is_plain(column) && PyArray_ISALIGNED(ARRAY(column)) &&
           PyArray_EquivTypenums(PyArray_TYPE(ARRAY(column)), type);
}

static int are_alike(PyObject *a, PyObject *b) {
    return is_plain(a) && is_plain(b) &&
           PyArray_EquivTypes(PyArray_DESCR(ARRAY(a)), PyArray_DESCR(ARRAY(b)));
}

static Lane lane_of(PyObject *column) {
    PyArrayObject *array = ARRAY(column);
    return (Lane){PyArray_BYTES(array), PyArray_STRIDE(array, 0), PyArray_DIM(array, 0)};
}

static PyObject *column_like(PyObject *like, npy_intp rows) {
    return new_array(PyArray_DESCR(ARRAY(like)), 1, &rows);
}

/* A list with what `make` gives for each of the items. */
static PyObject *each_of(PyObject *items, PyObject *(*make)(PyObject *, void *), void *detail) {
    PyObject *made = PySequence_List(items);
    for (Py_ssize_t i = 0; made && i < PyList_GET_SIZE(made); i++) {
        PyObject *column = make(PyList_GET_ITEM(made, i), detail);
        if (column) PyList_SetItem(made, i, column);
        else Py_CLEAR(made);
    }
    return made;
}

typedef struct {
    PyObject *rows, *otherwise;
    int are_indexes;
} Taking;

static PyObject *taken(PyObject *column, void *detail) {
    const Taking *taking = detail;
    if (taking->are_indexes && is_plain(column)) {
        Lane rows = lane_of(taking->rows);
        PyObject *made = column_like(column, rows.length);
        if (!made || take_rows(PyArray_BYTES(ARRAY(made)), lane_of(column), rows,
                               PyArray_ITEMSIZE(ARRAY(column))))
            return made;
        Py_DECREF(made);
    }
    return PyObject_CallFunctionObjArgs(taking->otherwise, column, taking->rows, NULL);
}

static PyObject *take_each(PyObject *module, PyObject *given) {
    PyObject *columns;
    Taking taking;
    if (!PyArg_ParseTuple(given, "OOO", &columns, &taking.rows, &taking.otherwise)) return NULL;
    taking.are_indexes = is_plain_of(taking.rows, NPY_INTP);
    return each_of(columns, taken, &taking);
}

static PyObject *joined(PyObject *parts, void *detail) {
    Py_ssize_t count = PyTuple_Check(parts) ? PyTuple_GET_SIZE(parts) : 0, alike = 0;
    npy_intp rows = 0;
    while (alike < count && are_alike(PyTuple_GET_ITEM(parts, 0), PyTuple_GET_ITEM(parts, alike)))
        rows += lane_of(PyTuple_GET_ITEM(parts, alike++)).length;
    if (!count || alike < count) return PyArray_Concatenate(parts, 0);
    PyObject *made = column_like(PyTuple_GET_ITEM(parts, 0), rows);
    if (!made) return NULL;
    char *to = PyArray_BYTES(ARRAY(made));
    for (npy_intp i = 0, size = PyArray_ITEMSIZE(ARRAY(made)); i < count; i++) {
        Lane part = lane_of(PyTuple_GET_ITEM(parts, i));
        copy_rows(to, part.data, part.stride, size, part.length);
        to += part.length * size;
    }
    return made;
}

static PyObject *join_each(PyObject *module, PyObject *columns) {
    return each_of(columns, joined, NULL);
}

static PyObject *repeated(PyObject *row, void *count) {
    if (!is_plain(row) || lane_of(row).length != 1)
        return PyObject_CallMethod(row, "repeat", "ni", *(Py_ssize_t *)count, 0);
    npy_intp rows = *(Py_ssize_t *)count;
    PyObject *made = column_like(row, rows);
    if (made)
        copy_rows(PyArray_BYTES(ARRAY(made)), lane_of(row).data, 0, PyArray_ITEMSIZE(ARRAY(row)), rows);
    return made;
}

static PyObject *repeat_each(PyObject *module, PyObject *given) {
    PyObject *columns;
    Py_ssize_t rows;
    return PyArg_ParseTuple(given, "On", &columns, &rows) ? each_of(columns, repeated, &rows) : NULL;
}

typedef struct {
    npy_intp *source; /* For each cell, a row of the values, or else ~ its place in the earlier. */
    npy_intp cells, rows, origins;
    PyObject *earlier; /* A list, with one for each column. */
    Py_ssize_t done;
} Carrying;

static PyObject *carried(PyObject *values, void *detail) {
    Carrying *carrying = detail;
    PyObject *earlier = PyList_GetItem(carrying->earlier, carrying->done++);
    if (!earlier) return NULL;
    if (!are_alike(values, earlier) || lane_of(values).length != carrying->rows ||
        lane_of(earlier).length < carrying->origins)
        return PyErr_Format(PyExc_ValueError, "a column does not match its cells or its past");
    PyObject *made = column_like(values, carrying->cells);
    if (!made) return NULL;
    Lane sides[2] = {lane_of(values), lane_of(earlier)};
    char *restrict to = PyArray_BYTES(ARRAY(made));
    npy_intp size = PyArray_ITEMSIZE(ARRAY(made)), cells = carrying->cells, *source = carrying->source;
    BY_SIZE(size, for (npy_intp i = 0; i < cells; i++) {
        npy_intp is_earlier = source[i] < 0, row = source[i] ^ -is_earlier;
        memcpy(to + i * SIZE, sides[is_earlier].data + row * sides[is_earlier].stride, SIZE);
    })
    return made;
}

/* Gives 0 for a cell or an origin that is out of range. */
static int find_sources(Carrying *carrying, Lane cell, Lane is_given, Lane follows, Lane origin) {
    npy_intp *source = carrying->source, cells = carrying->cells, is_sound = 1, origins = 0;
    memset(source, -1, cells * sizeof *source);
    for (npy_intp row = 0; row < cell.length; row++) {
        npy_intp at = index_at(cell, row);
        if ((npy_uintp)at >= (npy_uintp)cells) return 0;
        /* The spare entry takes the rows that are not given, which spares a branch. */
        source[cells ^ ((at ^ cells) & -(npy_intp)(is_given.data[row * is_given.stride] != 0))] = row;
    }
    for (npy_intp i = 0, last = 0; i < cells; i++) {
        if (!i || !follows.data[i * follows.stride]) {
            npy_intp place = index_at(origin, i);
            is_sound &= place >= 0, origins = Py_MAX(origins, place + 1), last = ~place;
        }
        source[i] = last = source[i] ^ ((source[i] ^ last) & -(npy_intp)(source[i] < 0));
    }
    carrying->origins = origins;
    return is_sound;
}

static PyObject *carry_each(PyObject *module, PyObject *given) {
    PyObject *columns, *earlier, *cell, *is_given, *follows, *origin;
    if (!PyArg_ParseTuple(given, "OO!OOOO", &columns, &PyList_Type, &earlier, &cell, &is_given,
                          &follows, &origin))
        return NULL;
    if (!is_plain_of(cell, NPY_INTP) || !is_plain_of(origin, NPY_INTP) ||
        !is_plain_of(follows, NPY_BOOL) || lane_of(follows).length != lane_of(origin).length ||
        !is_plain_of(is_given, NPY_BOOL) || lane_of(is_given).length != lane_of(cell).length)
        return PyErr_Format(PyExc_ValueError, "needs indexes and masks of matching lengths");
    Carrying carrying = {NULL, lane_of(follows).length, lane_of(cell).length, 0, earlier, 0};
    if (!(carrying.source = PyMem_Malloc((carrying.cells + 1) * sizeof(npy_intp))))
        return PyErr_NoMemory();
    PyObject *made =
        find_sources(&carrying, lane_of(cell), lane_of(is_given), lane_of(follows), lane_of(origin))
            ? each_of(columns, carried, &carrying)
            : PyErr_Format(PyExc_IndexError, "a cell or an origin is out of range");
    PyMem_Free(carrying.source);
    return made;
}

static PyObject *each_between(PyObject *module, PyObject *given) {
    PyObject *starts, *ends;
    if (!PyArg_ParseTuple(given, "OO", &starts, &ends)) return NULL;
    if (!is_plain_of(starts, NPY_INTP) || !is_plain_of(ends, NPY_INTP) ||
        lane_of(starts).length != lane_of(ends).length)
        return PyErr_Format(PyExc_ValueError, "needs indexes of matching lengths");
    Lane start = lane_of(starts), end = lane_of(ends);
    npy_intp total = 0;
    for (npy_intp i = 0; i < start.length; i++) {
        npy_intp first = index_at(start, i), last = index_at(end, i);
        npy_uintp count = last > first ? (npy_uintp)last - (npy_uintp)first : 0;
        if (count > (npy_uintp)(NPY_MAX_INTP - total)) return PyErr_NoMemory();
        total += count;
    }
    PyObject *rows = column_like(starts, total), *numbers = rows ? column_like(starts, total) : NULL;
    if (!numbers) {
        Py_XDECREF(rows);
        return NULL;
    }
    npy_intp *row = PyArray_DATA(ARRAY(rows)), *number = PyArray_DATA(ARRAY(numbers));
    for (npy_intp i = 0; i < start.length; i++)
        for (npy_intp at = index_at(start, i), last = index_at(end, i); at < last; at++)
            *row++ = i, *number++ = at;
    return Py_BuildValue("NN", rows, numbers);
}

static PyObject *without(PyObject *module, PyObject *given) {
    PyObject *data, *gaps;
    if (!PyArg_ParseTuple(given, "OO", &data, &gaps)) return NULL;
    if (!is_plain_of(data, NPY_UINT8) || !PyArray_IS_C_CONTIGUOUS(ARRAY(data)) ||
        !is_plain_of(gaps, NPY_INTP))
        return PyErr_Format(PyExc_ValueError, "needs bytes in one piece, and indexes");
    Lane bytes = lane_of(data), places = lane_of(gaps);
    for (npy_intp i = 0, last = -1; i < places.length; last = index_at(places, i++))
        if (index_at(places, i) <= last || index_at(places, i) >= bytes.length)
            return PyErr_Format(PyExc_IndexError, "a place is out of order or out of range");
    PyObject *made = column_like(data, bytes.length - places.length);
    for (npy_intp i = 0, start = 0; made && i <= places.length; i++) {
        npy_intp end = i < places.length ? index_at(places, i) : bytes.length;
        memcpy(PyArray_BYTES(ARRAY(made)) + start - i, bytes.data + start, end - start);
        start = end + 1;
    }
    return made;
}

static PyMethodDef functions[] = {
    {"take_each", take_each, METH_VARARGS},
    {"join_each", join_each, METH_O},
    {"repeat_each", repeat_each, METH_VARARGS},
    {"carry_each", carry_each, METH_VARARGS},
    {"each_between", each_between, METH_VARARGS},
    {"without", without, METH_VARARGS},
    {NULL},
};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_tables", NULL, -1, functions};

PyMODINIT_FUNC PyInit__tables(void) {
    return PyArray_ImportNumPyAPI() < 0 ? NULL : PyModule_Create(&definition);
}
