// The Node-API addon: { avx512: { hash, seal, open }, … } for the instruction sets of this processor, the fastest first.
// It checks every argument before it touches memory. It takes no offsets: a view brings its own, which V8 keeps in
// bounds. It converts no value, so no JavaScript can run and shrink a buffer between the check and the work.
#define NAPI_VERSION 8
#include <node_api.h>
#include <stdbool.h>

#include "batch.h"

enum { MOST_ARGUMENTS = 5 };

typedef struct {
  uint8_t *start;
  size_t length;
} Bytes;

// What all three functions begin with: (data, blockSize, output, …). An absent argument is `undefined`.
typedef struct {
  napi_env env;
  napi_value arguments[MOST_ARGUMENTS];
  const InstructionSet *set;
  Batch batch;
  Bytes data;
  Bytes output;
} Call;

// Each `read_` function below either succeeds, or throws and returns false.
static bool require(const Call *call, bool holds, const char *rule) {
  if (!holds) napi_throw_range_error(call->env, "ERR_INVALID_ARG_VALUE", rule);
  return holds;
}

static bool overlap(Bytes a, Bytes b) {
  const uintptr_t a_start = (uintptr_t)a.start, b_start = (uintptr_t)b.start;
  return a.length > 0 && b.length > 0 && a_start < b_start + b.length && b_start < a_start + a.length;
}

static bool holds_bytes(napi_typedarray_type type) {
  return type == napi_uint8_array || type == napi_uint8_clamped_array || type == napi_int8_array;
}

static bool read_bytes(const Call *call, int index, Bytes *bytes, const char *rule) {
  napi_typedarray_type type;
  void *start = NULL;
  const napi_status status =
      napi_get_typedarray_info(call->env, call->arguments[index], &type, &bytes->length, &start, NULL, NULL);
  bytes->start = start;
  return require(call, status == napi_ok && holds_bytes(type), rule);
}

// Bytes of an exact length that share no memory with what the call writes.
static bool read_apart(const Call *call, int index, size_t length, Bytes *bytes, const char *rule) {
  return read_bytes(call, index, bytes, rule) && require(call, bytes->length == length, rule) &&
         require(call, !overlap(*bytes, call->data) && !overlap(*bytes, call->output), "the arrays must not overlap");
}

static bool read_integer(const Call *call, int index, uint32_t most, uint32_t *integer, const char *rule) {
  double number = -1;
  napi_get_value_double(call->env, call->arguments[index], &number);
  if (!require(call, number >= 0 && number <= most && number == (uint32_t)number, rule)) return false;
  *integer = (uint32_t)number;
  return true;
}

static bool read_nonce(const Call *call, uint32_t *nonce) {
  return read_integer(call, 4, UINT8_MAX, nonce, "the nonce must be a whole number from 0 to 255");
}

static bool read_call(napi_env env, napi_callback_info info, size_t output_per_block, Call *call) {
  static const char SIZE_RULE[] = "the block size must be 1024 or 32768";
  *call = (Call){.env = env};
  size_t count = MOST_ARGUMENTS;
  void *set;
  uint32_t block_size;
  if (!require(call, napi_get_cb_info(env, info, &count, call->arguments, NULL, &set) == napi_ok, "no arguments") ||
      !read_bytes(call, 0, &call->data, "the data must be a Uint8Array") ||
      !read_integer(call, 1, 32768, &block_size, SIZE_RULE) ||
      !require(call, block_size == 1024 || block_size == 32768, SIZE_RULE) ||
      !require(call, call->data.length % block_size == 0, "the data must be whole blocks")) {
    return false;
  }
  call->set = set;
  call->batch = (Batch){call->data.start, call->data.length / block_size, block_size};
  Bytes output;
  if (!read_apart(call, 2, call->batch.count * output_per_block, &output,
                  "the output must be a Uint8Array with an entry for each block")) {
    return false;
  }
  call->output = output;
  return true;
}

// hash(data, blockSize, hashes)
static napi_value hash(napi_env env, napi_callback_info info) {
  Call call;
  if (read_call(env, info, HASH_BYTES, &call)) hash_batch(call.set, call.batch, call.output.start);
  return NULL;
}

// seal(data, blockSize, pairs, secret or undefined, nonce)
static napi_value seal(napi_env env, napi_callback_info info) {
  Call call;
  Bytes secret = {NULL, 0};
  uint32_t nonce;
  if (!read_call(env, info, PAIR_BYTES, &call) || !read_nonce(&call, &nonce)) return NULL;
  napi_valuetype type;
  const bool is_absent = napi_typeof(env, call.arguments[3], &type) == napi_ok && type == napi_undefined;
  if (is_absent || read_apart(&call, 3, KEY_BYTES, &secret, "the secret must be a Uint8Array of 32 bytes")) {
    seal_batch(call.set, call.batch, secret.start, (uint8_t)nonce, call.output.start);
  }
  return NULL;
}

// open(data, blockSize, hashes, pairs, nonce)
static napi_value open(napi_env env, napi_callback_info info) {
  Call call;
  Bytes pairs;
  uint32_t nonce;
  if (read_call(env, info, HASH_BYTES, &call) && read_nonce(&call, &nonce) &&
      read_apart(&call, 3, call.batch.count * PAIR_BYTES, &pairs,
                 "the pairs must be a Uint8Array with 64 bytes for each block")) {
    open_batch(call.set, call.batch, pairs.start, (uint8_t)nonce, call.output.start);
  }
  return NULL;
}

// The addon keeps no state, so any number of threads may load it.
NAPI_MODULE_INIT() {
  const InstructionSet *sets[MOST_INSTRUCTION_SETS];
  const size_t count = find_instruction_sets(sets);
  for (size_t i = 0; i < count; i++) {
    const napi_property_descriptor functions[] = {
        {.utf8name = "hash", .method = hash, .data = (void *)sets[i]},
        {.utf8name = "seal", .method = seal, .data = (void *)sets[i]},
        {.utf8name = "open", .method = open, .data = (void *)sets[i]},
    };
    napi_value object;
    if (napi_create_object(env, &object) != napi_ok || napi_define_properties(env, object, 3, functions) != napi_ok ||
        napi_set_named_property(env, exports, sets[i]->name, object) != napi_ok) {
      return NULL;
    }
  }
  return exports;
}
