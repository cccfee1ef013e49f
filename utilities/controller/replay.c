/* SPDX-License-Identifier: Apache-2.0 */

#include <config.h>
#include "utilities/controller/replay.h"

#include "hash.h"
#include "openflow/openflow.h"
#include "openvswitch/ofpbuf.h"
#include "timeval.h"
#include "util.h"

#define MAX_PACKETS 16384
#define MAX_ROUNDS 4

/* A packet that takes longer than this to come back counts as a new one. */
#define MEMORY_MSEC 1000

/* How often a packet, or any with the same hash, has been in a round. */
struct replay_tries {
    struct hmap_node hmap_node;
    struct ovs_list list_node;
    long long int time;         /* Of the last. */
    uint64_t last_round;
    int n_rounds;
};

void
replay_init(struct replay *replay)
{
    memset(replay, 0, sizeof *replay);
    ovs_list_init(&replay->waiting);
    ovs_list_init(&replay->due);
    hmap_init(&replay->tries);
    ovs_list_init(&replay->oldest_first);
}

static void
forget_tries_before(struct replay *replay, long long int time)
{
    struct replay_tries *tries;

    LIST_FOR_EACH_SAFE (tries, list_node, &replay->oldest_first) {
        if (tries->time >= time) {
            break;
        }
        hmap_remove(&replay->tries, &tries->hmap_node);
        ovs_list_remove(&tries->list_node);
        free(tries);
    }
}

void
replay_destroy(struct replay *replay)
{
    ofpbuf_list_delete(&replay->waiting);
    ofpbuf_list_delete(&replay->due);
    forget_tries_before(replay, LLONG_MAX);
    hmap_destroy(&replay->tries);
}

/* Leaves out what differs each time that a packet comes back: the transaction
 * ID, and the buffer ID after it. */
static uint32_t
hash_packet_out(const struct ofpbuf *msg)
{
    size_t skip = sizeof(struct ofp_header) + sizeof(ovs_be32);

    return hash_bytes((const char *) msg->data + skip, msg->size - skip, 0);
}

/* Counts the next round for the packet with 'hash', and returns its total.
 * Equal packets share a round, so a burst of them counts once. */
static int
count_round(struct replay *replay, uint32_t hash)
{
    uint64_t round = replay->n_rounds + !ovs_list_is_empty(&replay->due);
    struct hmap_node *node = hmap_first_with_hash(&replay->tries, hash);
    struct replay_tries *tries;

    if (node) {
        tries = CONTAINER_OF(node, struct replay_tries, hmap_node);
        ovs_list_remove(&tries->list_node);
        if (tries->last_round != round) {
            /* After a drop, an equal packet is a new one. */
            tries->n_rounds = (tries->n_rounds > MAX_ROUNDS ? 1
                               : tries->n_rounds + 1);
        }
    } else {
        tries = xmalloc(sizeof *tries);
        hmap_insert(&replay->tries, &tries->hmap_node, hash);
        tries->n_rounds = 1;
    }
    ovs_list_push_back(&replay->oldest_first, &tries->list_node);
    tries->time = time_msec();
    tries->last_round = round;
    return tries->n_rounds;
}

/* Takes ownership of 'packet_out', for the next round.  Returns NULL, or why
 * it was dropped instead. */
const char *
replay_add(struct replay *replay, struct ofpbuf *packet_out)
{
    const char *problem = NULL;

    forget_tries_before(replay, time_msec() - MEMORY_MSEC);
    if (replay->n_packets >= MAX_PACKETS) {
        problem = "too many are waiting for their entries";
    } else if (count_round(replay, hash_packet_out(packet_out)) > MAX_ROUNDS) {
        problem = "it needs an entry to reach a later table, and got none";
    }

    if (problem) {
        ofpbuf_delete(packet_out);
    } else {
        ovs_list_push_back(&replay->waiting, &packet_out->list_node);
        replay->n_packets++;
    }
    return problem;
}

/* Returns true if a round starts now.  The caller must then send a barrier,
 * and call replay_end_round() when it is confirmed. */
bool
replay_start_round(struct replay *replay)
{
    if (!ovs_list_is_empty(&replay->due)
        || ovs_list_is_empty(&replay->waiting)) {
        return false;
    }
    ovs_list_push_back_all(&replay->due, &replay->waiting);
    return true;
}

/* Initializes 'packet_outs' with the ofpbufs to send after the second
 * barrier.  The caller owns them. */
void
replay_end_round(struct replay *replay, struct ovs_list *packet_outs)
{
    replay->n_packets -= ovs_list_size(&replay->due);
    replay->n_rounds++;
    ovs_list_init(packet_outs);
    ovs_list_push_back_all(packet_outs, &replay->due);
}
