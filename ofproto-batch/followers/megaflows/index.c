/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "ofproto-batch/followers/megaflows/index.h"

#include "ofproto-batch/followers/megaflows/change-set.h"
#include "ovs-rcu.h"
#include "util.h"

/* A selection gives up when it has cost about half as much as translating
 * every megaflow would.  The unit is a look at one row. */
#define BASE_BUDGET 200000
#define BUDGET_PER_MEGAFLOW 3000
#define COST_PER_QUERY 40
#define COST_PER_HIT 20

/* The main loop waits for a grace period after each change. */
#define COST_PER_QUIESCE 200000

/* Sums up a column, including rows that have since been removed or
 * rewritten. */
struct summary {
    uint64_t in_all;            /* The bits that are set in every row. */
    uint64_t in_any;
};

struct shape {
    struct hmap_node node;      /* In the index's 'shapes'. */
    uint64_t tables;            /* The table_bit() of each lookup. */
    unsigned int key_types;     /* A bit for each type among its keys. */

    size_t n_entries;
    size_t n_rows;              /* Counts holes too. */
    size_t max_rows;
    size_t n_rewrites;          /* Of rows, since the last repacking. */
    size_t n_columns;

    /* One block, which starts with 'summaries'. */
    struct summary *summaries;
    uint64_t *cells;                /* Column after column. */
    struct index_entry **entries;   /* By row.  Null for a hole. */

    size_t n_steps;
    uint32_t steps[];
};

/* Shapes. */

static uint64_t *
shape_column(const struct shape *shape, size_t column)
{
    return &shape->cells[column * shape->max_rows];
}

static size_t
shape_block_size(const struct shape *shape)
{
    return (shape->n_columns * sizeof *shape->summaries
            + shape->max_rows * (shape->n_columns * sizeof *shape->cells
                                 + sizeof *shape->entries));
}

static size_t
shape_size(const struct shape *shape)
{
    return (sizeof *shape + shape->n_steps * sizeof *shape->steps
            + (shape->summaries ? shape_block_size(shape) : 0));
}

static void
summary_add(struct summary *summary, uint64_t cell)
{
    summary->in_all &= cell;
    summary->in_any |= cell;
}

/* Moves the rows of 'shape' to a new block, with no holes and some room. */
static void
shape_repack(struct megaflow_index *index, struct shape *shape)
{
    const struct shape old = *shape;

    index->n_bytes -= shape_size(shape);
    shape->max_rows = shape->n_entries + shape->n_entries / 4 + 1;
    shape->summaries = xmalloc(shape_block_size(shape));
    shape->cells = (uint64_t *) &shape->summaries[shape->n_columns];
    shape->entries = (struct index_entry **) shape_column(shape,
                                                          shape->n_columns);
    index->n_bytes += shape_size(shape);

    for (size_t i = 0; i < shape->n_columns; i++) {
        struct summary summary = { .in_all = UINT64_MAX };
        uint64_t *cell = shape_column(shape, i);

        for (size_t row = 0; row < old.n_rows; row++) {
            if (old.entries[row]) {
                *cell = shape_column(&old, i)[row];
                summary_add(&summary, *cell++);
            }
        }
        shape->summaries[i] = summary;
    }

    shape->n_rows = shape->n_rewrites = 0;
    for (size_t row = 0; row < old.n_rows; row++) {
        if (old.entries[row]) {
            if (row != shape->n_rows) {
                old.entries[row]->row = shape->n_rows;
            }
            shape->entries[shape->n_rows++] = old.entries[row];
        }
    }
    free(old.summaries);
}

static bool
shape_fits(const struct shape *shape, const struct dependencies *deps)
{
    return (shape->n_steps == deps->n_steps
            && !memcmp(shape->steps, dependencies_steps(deps),
                       shape->n_steps * sizeof *shape->steps));
}

static void
shape_write_row(struct shape *shape, size_t row,
                const struct dependencies *deps)
{
    for (size_t i = 0; i < shape->n_columns; i++) {
        shape_column(shape, i)[row] = deps->cells[i];
        summary_add(&shape->summaries[i], deps->cells[i]);
    }
}

static struct shape *
shape_get(struct megaflow_index *index, const struct dependencies *deps)
{
    const uint32_t *steps = dependencies_steps(deps);
    size_t size = deps->n_steps * sizeof *steps;
    uint32_t hash = hash_words(steps, deps->n_steps, 0);
    struct shape *shape;

    HMAP_FOR_EACH_WITH_HASH (shape, node, hash, &index->shapes) {
        if (shape_fits(shape, deps)) {
            return shape;
        }
    }

    shape = xzalloc(sizeof *shape + size);
    shape->n_columns = deps->n_cells;
    shape->n_steps = deps->n_steps;
    memcpy(shape->steps, steps, size);
    for (size_t i = 0; i < deps->n_steps; i++) {
        if (step_get_type(steps[i]) == STEP_LOOKUP) {
            shape->tables |= table_bit(step_get_arg(steps[i]));
        } else if (step_get_type(steps[i]) == STEP_KEY) {
            shape->key_types |= 1u << step_get_arg(steps[i]);
        }
    }
    hmap_insert(&index->shapes, &shape->node, hash);
    index->n_bytes += shape_size(shape);
    return shape;
}

static void
shape_destroy(struct megaflow_index *index, struct shape *shape)
{
    index->n_bytes -= shape_size(shape);
    hmap_remove(&index->shapes, &shape->node);
    free(shape->summaries);
    free(shape);
}

/* Entries. */

void
megaflow_index_init(struct megaflow_index *index)
{
    *index = (struct megaflow_index) { .n_entries = 0 };
    hmap_init(&index->shapes);
}

/* 'index' must have no entries. */
void
megaflow_index_destroy(struct megaflow_index *index)
{
    ovs_assert(!index->n_entries);
    hmap_destroy(&index->shapes);
}

/* Puts 'entry' in 'index' with a copy of 'deps', in place of any that it had
 * there. */
void
megaflow_index_put(struct megaflow_index *index, struct index_entry *entry,
                   const struct dependencies *deps)
{
    struct shape *shape = entry->shape;

    if (shape && shape_fits(shape, deps)) {
        shape_write_row(shape, entry->row, deps);
        if (++shape->n_rewrites >= shape->n_entries) {
            shape_repack(index, shape);     /* Forgets the old values. */
        }
        return;
    }

    megaflow_index_remove(index, entry);
    shape = shape_get(index, deps);
    if (shape->n_rows == shape->max_rows) {
        shape_repack(index, shape);
    }

    *entry = (struct index_entry) { shape, shape->n_rows++ };
    shape->entries[entry->row] = entry;
    shape_write_row(shape, entry->row, deps);
    shape->n_entries++;
    index->n_entries++;
}

/* Removes 'entry' from 'index', if it is there. */
void
megaflow_index_remove(struct megaflow_index *index, struct index_entry *entry)
{
    struct shape *shape = entry->shape;

    if (shape) {
        shape->entries[entry->row] = NULL;
        entry->shape = NULL;
        index->n_entries--;
        if (!--shape->n_entries) {
            shape_destroy(index, shape);
        } else if (shape->n_entries < shape->max_rows / 2) {
            shape_repack(index, shape);
        }
    }
}

/* Calls 'func' for each entry in 'index', with all of its tables. */
void
megaflow_index_for_each(const struct megaflow_index *index,
                        index_entry_func *func, void *aux)
{
    const struct shape *shape;

    HMAP_FOR_EACH (shape, node, &index->shapes) {
        for (size_t row = 0; row < shape->n_rows; row++) {
            if (shape->entries[row]) {
                func(shape->entries[row], shape->tables, aux);
            }
        }
    }
}

/* Queries.  One asks which rows of a shape a single change affects. */

#define NO_COLUMN UINT16_MAX

/* Where a shape keeps a word of the flow, at some step. */
struct word_columns {
    uint16_t value;
    uint16_t known;             /* NO_COLUMN if every bit is. */
};

/* Asks that a word, where it is known, have 'value' in the bits of 'mask'. */
struct condition {
    const uint64_t *values;
    const uint64_t *known;      /* Null if every bit is. */
    uint64_t value, mask;
};

struct query {
    const struct shape *shape;
    uint64_t tables;

    const uint64_t *floors;     /* Null for a key. */
    unsigned int floor_shift;
    int priority;

    /* The first has the most bits that differ among rows. */
    size_t n_conditions;
    unsigned int max_varying_bits;
    struct condition conditions[FLOW_U64S];
};

struct selection {
    const struct change_set *changes;
    long long int budget;
    long long int quiesce_at;   /* When 'budget' is down to this. */
    index_entry_func *func;
    void *aux;
};

static void
query_init(struct query *q, const struct shape *shape)
{
    q->shape = shape;
    q->tables = 0;
    q->floors = NULL;
    q->n_conditions = 0;
    q->max_varying_bits = 0;
}

/* Adds a condition to 'q'.  Returns false if no row can meet it. */
static bool
query_require(struct query *q, struct word_columns columns, uint64_t value,
              uint64_t mask)
{
    static const struct summary all_known = { UINT64_MAX, UINT64_MAX };
    const struct shape *shape = q->shape;
    const struct summary *values = &shape->summaries[columns.value];
    const struct summary *known = (columns.known == NO_COLUMN ? &all_known
                                   : &shape->summaries[columns.known]);
    uint64_t varying = values->in_all ^ values->in_any;
    uint64_t wrong = (values->in_all ^ value) & ~varying;

    if (wrong & mask & known->in_all) {
        return false;
    }

    unsigned int n_bits = count_1bits((wrong | varying) & mask
                                      & known->in_any);
    if (n_bits) {
        struct condition *c = &q->conditions[q->n_conditions++];

        if (n_bits > q->max_varying_bits) {
            q->max_varying_bits = n_bits;
            *c = q->conditions[0];
            c = &q->conditions[0];
        }
        *c = (struct condition) {
            .values = shape_column(shape, columns.value),
            .known = (columns.known == NO_COLUMN ? NULL
                      : shape_column(shape, columns.known)),
            .value = value,
            .mask = mask,
        };
    }
    return true;
}

static inline bool
row_meets(const struct condition *c, size_t row)
{
    return !((c->values[row] ^ c->value) & c->mask
             & (c->known ? c->known[row] : UINT64_MAX));
}

/* Returns the first row from 'row' on that meets the first condition of 'q',
 * or the number of rows. */
static size_t
query_scan(const struct query *q, size_t row)
{
    if (q->n_conditions) {
        const struct condition first = q->conditions[0];
        size_t n_rows = q->shape->n_rows;

        while (row < n_rows && !row_meets(&first, row)) {
            row++;
        }
    }
    return row;
}

static void
query_run(const struct query *q, struct selection *s)
{
    const struct shape *shape = q->shape;

    s->budget -= shape->n_rows;
    for (size_t row = query_scan(q, 0); row < shape->n_rows;
         row = query_scan(q, row + 1)) {
        size_t i = 1;

        while (i < q->n_conditions && row_meets(&q->conditions[i], row)) {
            i++;
        }
        s->budget -= i;

        if (i >= q->n_conditions && shape->entries[row]
            && (!q->floors
                || q->priority >= (uint16_t) (q->floors[row]
                                              >> q->floor_shift))) {
            s->budget -= COST_PER_HIT;
            s->func(shape->entries[row], q->tables, s->aux);
        }
    }

    if (s->budget <= s->quiesce_at) {
        s->quiesce_at = s->budget - COST_PER_QUIESCE;
        ovsrcu_quiesce();
    }
}

/* Selecting. */

/* A walk through the steps of a shape. */
struct walk {
    const struct shape *shape;
    struct word_columns words[FLOW_U64S];
    size_t floor_column;
    unsigned int floor_shift;
};

static void
select_by_flow(struct selection *s, const struct walk *w,
               const struct changed_flow *flow)
{
    const uint64_t *values = miniflow_get_values(flow->match.flow);
    const uint64_t *masks = miniflow_get_values(&flow->match.mask->masks);
    struct query q;
    size_t word;

    s->budget -= COST_PER_QUERY;
    query_init(&q, w->shape);
    FLOWMAP_FOR_EACH_INDEX (word, flow->match.mask->masks.map) {
        uint64_t value = *values++, mask = *masks++;

        if (w->words[word].value != NO_COLUMN
            ? !query_require(&q, w->words[word], value, mask)
            : word_is_register(word) && value & mask) {
            return;
        }
    }

    q.tables = table_bit(flow->table);
    q.floors = shape_column(w->shape, w->floor_column);
    q.floor_shift = w->floor_shift;
    q.priority = flow->priority;
    query_run(&q, s);
}

static void
select_by_lookup(struct selection *s, const struct walk *w, uint32_t table)
{
    const struct change_set *changes = s->changes;
    size_t low = 0, high = changes->n_flows;

    while (low < high) {
        size_t middle = low + (high - low) / 2;

        if (changes->flows[middle].table < table) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    for (; low < changes->n_flows && changes->flows[low].table == table
           && s->budget > 0; low++) {
        select_by_flow(s, w, &changes->flows[low]);
    }
}

static void
select_by_key(struct selection *s, const struct shape *shape,
              enum key_type type, size_t column)
{
    const struct changed_keys *ck = &s->changes->by_type[type];

    for (size_t i = 0; i < ck->n && s->budget > 0; i++) {
        struct query q;

        s->budget -= COST_PER_QUERY;
        query_init(&q, shape);
        if (query_require(&q, (struct word_columns) { column, NO_COLUMN },
                          ck->keys[i], UINT64_MAX)) {
            query_run(&q, s);
        }
    }
}

static void
select_in_shape(struct selection *s, const struct shape *shape)
{
    size_t column = 0, n_lookups = 0;
    struct walk w = { .shape = shape };

    memset(w.words, 0xff, sizeof w.words);
    for (size_t i = 0; i < shape->n_steps; i++) {
        uint32_t arg = step_get_arg(shape->steps[i]);

        switch (step_get_type(shape->steps[i])) {
        case STEP_KNOWN:
            w.words[arg].known = column++;
            w.words[arg].value = column++;
            break;

        case STEP_SET:
            w.words[arg].value = column++;
            break;

        case STEP_LOOKUP:
            w.floor_shift = n_lookups++ % FLOORS_PER_CELL * FLOOR_BITS;
            if (!w.floor_shift) {
                w.floor_column = column++;
            }
            if (s->changes->tables & table_bit(arg)) {
                select_by_lookup(s, &w, arg);
            }
            break;

        case STEP_KEY:
            select_by_key(s, shape, arg, column++);
            break;
        }
    }
}

static int
compare_tables(const void *a_, const void *b_)
{
    const struct changed_flow *a = a_, *b = b_;

    return a->table < b->table ? -1 : a->table > b->table;
}

/* Calls 'func' at least once for each entry that 'changes', which must have no
 * causes, can affect, and returns true.  Or stops halfway and returns false,
 * if it is quicker for 'n_threads' to translate all of them.  May reorder
 * 'changes', and may quiesce. */
bool
megaflow_index_select(const struct megaflow_index *index,
                      struct change_set *changes, size_t n_threads,
                      index_entry_func *func, void *aux)
{
    long long int budget = (BASE_BUDGET + BUDGET_PER_MEGAFLOW
                            * (long long int) (index->n_entries / n_threads));
    struct selection s = {
        .changes = changes,
        .budget = budget,
        .quiesce_at = budget - COST_PER_QUIESCE,
        .func = func,
        .aux = aux,
    };
    unsigned int key_types = 0;
    const struct shape *shape;

    if (changes->n_flows) {
        qsort(changes->flows, changes->n_flows, sizeof *changes->flows,
              compare_tables);
    }
    for (size_t i = 0; i < N_KEY_TYPES; i++) {
        key_types |= changes->by_type[i].n ? 1u << i : 0;
    }

    HMAP_FOR_EACH (shape, node, &index->shapes) {
        if (shape->tables & changes->tables || shape->key_types & key_types) {
            select_in_shape(&s, shape);
            if (s.budget <= 0) {
                return false;
            }
        }
    }
    return true;
}
