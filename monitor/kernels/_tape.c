/* Plays a tape of array operations on a block of rows at a time. `program.py` writes the tapes.
 *
 * All arithmetic is done by NumPy's own inner loops, so each result is NumPy's to the last bit.
 */
#define PY_SSIZE_T_CLEAN
#define NPY_NO_DEPRECATED_API NPY_2_0_API_VERSION
#define NPY_TARGET_VERSION NPY_2_0_API_VERSION
#include <Python.h>
#include <numpy/arrayobject.h>
#include <numpy/ufuncobject.h>

#include "rows.h"
#include "loops.h"

#define BLOCK_ROWS 512 /* Keeps the registers in the processor's cache. */
#define LINE_BYTES 64  /* Between registers: NumPy takes arrays that touch for overlapping. */
#define MOST_AXES 6

enum { LOAD, TAKE, SEARCH, CAST, WHERE, UFUNC, STORE }; /* As `Op` in graph.py. */
enum { HOLDER, CONSTANT, ARRAY, TABLE, RESULT };        /* As `Role` in arguments.py. */

/* An object that a call needs: part of an argument, a fixed table, or a result. */
typedef struct {
    int role, parent, axes;
    PyObject *key, *expected;
    npy_intp shape[MOST_AXES]; /* Without the rows, which are the last axis. */
} Slot;

typedef struct {
    npy_intp size, constant_at; /* The second is -1 unless it holds a constant. */
} Register;

typedef struct {
    int op, slot, lane, count, operands[4]; /* The last operand takes the result. */
    PyUFuncGenericFunction loop;
    void *loop_data;
    Cast *cast;
    int is_float, is_right;
} Step;

typedef struct {
    PyObject *source; /* Keeps alive all that is borrowed here. */
    char *constants;
    Py_ssize_t slot_count, register_count, step_count, result_count;
    Slot *slots;
    Register *registers;
    Step *steps;
} Tape;

typedef struct {
    char *own, *at; /* A register may point into an argument, and so spare a copy. */
    npy_intp stride;
} Place;

/* Reading a tape */

static int read_slot(PyObject *given, Slot *slot) {
    PyObject *shape;
    if (!PyArg_ParseTuple(given, "iiOOO", &slot->role, &slot->parent, &slot->key, &slot->expected,
                          &shape))
        return 0;
    slot->axes = shape == Py_None ? 0 : PyArray_IntpFromSequence(shape, slot->shape, MOST_AXES) + 1;
    if (slot->axes > MOST_AXES) PyErr_SetString(PyExc_TypeError, "too many axes");
    return !PyErr_Occurred();
}

static int read_step(PyObject *given, Step *step) {
    PyObject *operands, *detail;
    int *at = step->operands, number;
    if (!PyArg_ParseTuple(given, "iO!iiOi", &step->op, &PyTuple_Type, &operands, &step->slot,
                          &step->lane, &detail, &number) ||
        !PyArg_ParseTuple(operands, "i|iii", at, at + 1, at + 2, at + 3))
        return 0;
    step->count = (int)PyTuple_GET_SIZE(operands);
    if (step->op == UFUNC) {
        PyUFuncObject *ufunc = (PyUFuncObject *)detail;
        step->loop = ufunc->functions ? ufunc->functions[number] : NULL;
        step->loop_data = ufunc->data ? ufunc->data[number] : NULL;
    } else if (step->op == CAST) {
        const char *name = PyUnicode_AsUTF8(detail);
        step->cast = name ? cast_named(name) : NULL;
    } else if (step->op == SEARCH) {
        step->is_float = PyDataType_ISFLOAT((PyArray_Descr *)detail), step->is_right = number;
    }
    if ((step->op == UFUNC && !step->loop) || (step->op == CAST && !step->cast))
        PyErr_Format(PyExc_TypeError, "there is no plain loop for %R", detail);
    return !PyErr_Occurred();
}

static void forget(PyObject *capsule) {
    Tape *tape = PyCapsule_GetPointer(capsule, "tape");
    Py_DECREF(tape->source);
    PyMem_Free(tape);
}

static PyObject *load(PyObject *module, PyObject *source) {
    PyObject *slots, *registers, *constants, *steps;
    if (!PyArg_ParseTuple(source, "O!O!O!O!", &PyTuple_Type, &slots, &PyTuple_Type, &registers,
                          &PyArray_Type, &constants, &PyTuple_Type, &steps))
        return NULL;
    Tape head = {source, PyArray_DATA((PyArrayObject *)constants), PyTuple_GET_SIZE(slots),
                 PyTuple_GET_SIZE(registers), PyTuple_GET_SIZE(steps)};
    Tape *tape = PyMem_Calloc(1, sizeof head + head.slot_count * sizeof(Slot) +
                                     head.register_count * sizeof(Register) +
                                     head.step_count * sizeof(Step));
    if (!tape) return PyErr_NoMemory();
    *tape = head;
    tape->slots = (Slot *)(tape + 1);
    tape->registers = (Register *)(tape->slots + head.slot_count);
    tape->steps = (Step *)(tape->registers + head.register_count);
    int is_sound = 1;
    for (Py_ssize_t i = 0; is_sound && i < head.slot_count; i++) {
        is_sound = read_slot(PyTuple_GET_ITEM(slots, i), &tape->slots[i]);
        tape->result_count += tape->slots[i].role == RESULT;
    }
    for (Py_ssize_t i = 0; is_sound && i < head.register_count; i++)
        is_sound = PyArg_ParseTuple(PyTuple_GET_ITEM(registers, i), "nn", &tape->registers[i].size,
                                    &tape->registers[i].constant_at);
    for (Py_ssize_t i = 0; is_sound && i < head.step_count; i++)
        is_sound = read_step(PyTuple_GET_ITEM(steps, i), &tape->steps[i]);
    PyObject *capsule = is_sound ? PyCapsule_New(tape, "tape", forget) : NULL;
    if (capsule) Py_INCREF(source);
    else PyMem_Free(tape);
    return capsule;
}

/* Checking the arguments */

static int is_array_of(PyObject *value, const Slot *slot) {
    PyArrayObject *array = (PyArrayObject *)value;
    if (!PyArray_CheckExact(value) || PyArray_NDIM(array) != slot->axes) return 0;
    for (int axis = 0; axis < slot->axes - 1; axis++)
        if (PyArray_DIM(array, axis) != slot->shape[axis]) return 0;
    PyArray_Descr *dtype = (PyArray_Descr *)slot->expected;
    return PyArray_DESCR(array) == dtype || PyArray_EquivTypes(PyArray_DESCR(array), dtype);
}

/* Gives NULL if the value is not of the kind that was traced. */
static PyObject *fetch(const Slot *slot, PyObject *arguments, PyObject **held) {
    if (slot->role == TABLE) return Py_NewRef(slot->expected);
    PyObject *value =
        slot->parent < 0 ? Py_NewRef(arguments)
        : PyUnicode_Check(slot->key)
            ? PyObject_GetAttr(held[slot->parent], slot->key)
            : PySequence_GetItem(held[slot->parent], PyLong_AsSsize_t(slot->key));
    int fits = 0;
    if (value && slot->role == HOLDER)
        fits = (PyObject *)Py_TYPE(value) == slot->expected &&
               (!slot->axes || PySequence_Size(value) == slot->shape[0]);
    else if (value && slot->role == CONSTANT)
        fits = Py_TYPE(value) == Py_TYPE(slot->expected) &&
               PyObject_RichCompareBool(value, slot->expected, Py_EQ) > 0;
    else if (value)
        fits = is_array_of(value, slot);
    if (fits) return value;
    Py_XDECREF(value);
    PyErr_Clear();
    return NULL;
}

/* The length of all arrays that are read row by row, or -1 if they differ. */
static npy_intp common_rows(const Tape *tape, PyObject **held) {
    npy_intp rows = -1;
    for (const Step *step = tape->steps; step < tape->steps + tape->step_count; step++) {
        if (step->op != LOAD || !tape->slots[step->slot].axes) continue;
        npy_intp own = PyArray_DIM((PyArrayObject *)held[step->slot], tape->slots[step->slot].axes - 1);
        if (rows >= 0 && own != rows) return -1;
        rows = own;
    }
    return rows;
}

/* Playing */

static Lane lane_of(PyObject *held, npy_intp number) {
    PyArrayObject *array = (PyArrayObject *)held;
    int last = PyArray_NDIM(array) - 1;
    if (last < 0) return (Lane){PyArray_BYTES(array), 0, 1};
    Lane lane = {PyArray_BYTES(array), PyArray_STRIDE(array, last), PyArray_DIM(array, last)};
    for (int axis = last - 1; axis > 0; number /= PyArray_DIM(array, axis--))
        lane.data += number % PyArray_DIM(array, axis) * PyArray_STRIDE(array, axis);
    lane.data += number * PyArray_STRIDE(array, 0);
    return lane;
}

/* Gives 0 for an index that is out of range. */
static int play_block(const Tape *tape, PyObject **held, Place *places, npy_intp first,
                      npy_intp rows) {
    for (const Step *step = tape->steps; step < tape->steps + tape->step_count; step++) {
        char *at[4];
        npy_intp strides[4];
        int last = step->count - 1;
        Place *result = &places[step->operands[last]];
        npy_intp size = tape->registers[step->operands[last]].size;
        if (step->op != STORE) result->at = result->own;
        for (int i = 0; i <= last; i++)
            at[i] = places[step->operands[i]].at, strides[i] = places[step->operands[i]].stride;
        if (step->op == UFUNC) {
            step->loop(at, &rows, strides, step->loop_data);
        } else if (step->op == CAST) {
            step->cast(at[0], at[1], rows);
        } else if (step->op == WHERE) {
            choose(at[3], at, strides, size, rows);
        } else {
            Lane lane = lane_of(held[step->slot], step->lane);
            char *start = lane.data + first * lane.stride;
            if (step->op == STORE)
                copy_rows(start, at[0], strides[0], size, rows);
            else if (step->op == SEARCH)
                (step->is_float ? search_floats : search_integers)(
                    (npy_intp *)at[1], lane, at[0], strides[0], step->is_right, rows);
            else if (step->op == TAKE) {
                if (!take_rows(at[1], lane, (Lane){at[0], strides[0], rows}, size)) return 0;
            } else if (lane.stride == size && PyArray_ISALIGNED((PyArrayObject *)held[step->slot]))
                result->at = start;
            else
                copy_rows(at[0], start, lane.stride, size, rows);
        }
    }
    return 1;
}

static npy_intp register_bytes(const Register *each, npy_intp rows) {
    return each->constant_at < 0 ? (each->size * rows / LINE_BYTES + 2) * LINE_BYTES : 0;
}

static int play_rows(const Tape *tape, PyObject **held, npy_intp rows) {
    npy_intp block = Py_MIN(rows, BLOCK_ROWS), bytes = LINE_BYTES;
    for (Py_ssize_t i = 0; i < tape->register_count; i++)
        bytes += sizeof(Place) + register_bytes(&tape->registers[i], block);
    Place *places = PyMem_Malloc(bytes);
    if (!places) return PyErr_NoMemory(), 0;
    char *spare = (char *)(places + tape->register_count);
    spare += -(uintptr_t)spare % LINE_BYTES;
    for (Py_ssize_t i = 0; i < tape->register_count; i++) {
        const Register *each = &tape->registers[i];
        places[i] = each->constant_at < 0 ? (Place){spare, spare, each->size}
                                          : (Place){NULL, tape->constants + each->constant_at, 0};
        spare += register_bytes(each, block);
    }
    int is_played = 1;
    PyThreadState *thread = rows > BLOCK_ROWS ? PyEval_SaveThread() : NULL;
    for (npy_intp first = 0; is_played && first < rows; first += block)
        is_played = play_block(tape, held, places, first, Py_MIN(block, rows - first));
    if (thread) PyEval_RestoreThread(thread);
    PyMem_Free(places);
    return is_played;
}

/* The results, which fill the last slots. None leaves it to NumPy to broadcast or to object. */
static PyObject *results_of(const Tape *tape, PyObject **held) {
    npy_intp rows = common_rows(tape, held), shape[MOST_AXES];
    if (rows < 0) Py_RETURN_NONE;
    PyObject *results = PyList_New(tape->result_count);
    for (Py_ssize_t i = 0; results && i < tape->result_count; i++) {
        Py_ssize_t number = tape->slot_count - tape->result_count + i;
        const Slot *slot = &tape->slots[number];
        memcpy(shape, slot->shape, sizeof shape);
        shape[slot->axes - 1] = rows;
        held[number] = new_array((PyArray_Descr *)slot->expected, slot->axes, shape);
        if (held[number]) PyList_SET_ITEM(results, i, held[number]);
        else Py_CLEAR(results);
    }
    if (results && play_rows(tape, held, rows) && !PyErr_Occurred()) return results;
    Py_XDECREF(results);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static PyObject *play(PyObject *module, PyObject *const *given, Py_ssize_t count) {
    if (count != 2) return PyErr_Format(PyExc_TypeError, "needs a tape and the arguments");
    const Tape *tape = PyCapsule_GetPointer(given[0], "tape");
    if (!tape) return NULL;
    PyObject **held = PyMem_Malloc(tape->slot_count * sizeof *held);
    if (!held) return PyErr_NoMemory();
    Py_ssize_t fetched = 0, wanted = tape->slot_count - tape->result_count;
    while (fetched < wanted && (held[fetched] = fetch(&tape->slots[fetched], given[1], held)))
        fetched++;
    PyObject *results = fetched < wanted ? Py_NewRef(Py_False) : results_of(tape, held);
    while (fetched--) Py_DECREF(held[fetched]);
    PyMem_Free(held);
    return results;
}

static PyMethodDef functions[] = {
    {"load", load, METH_VARARGS},
    {"play", (PyCFunction)(void (*)(void))play, METH_FASTCALL},
    {NULL},
};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "_tape", NULL, -1, functions};

PyMODINIT_FUNC PyInit__tape(void) {
    return PyArray_ImportNumPyAPI() < 0 ? NULL : PyModule_Create(&definition);
}
