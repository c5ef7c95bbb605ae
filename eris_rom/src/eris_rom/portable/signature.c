// Verifies the signature of an update: SHA-256 (FIPS 180-4) and RSA (RFC 8017) in an OpenPGP packet (RFC 4880).
// Nothing here is secret, so nothing has to take constant time.
#include "internal.h"

static const uint32_t ROUND_CONSTANTS[64] = {
    0x428a2f98, 0x71374491, 0xb5c0fbcf, 0xe9b5dba5, 0x3956c25b, 0x59f111f1, 0x923f82a4, 0xab1c5ed5,
    0xd807aa98, 0x12835b01, 0x243185be, 0x550c7dc3, 0x72be5d74, 0x80deb1fe, 0x9bdc06a7, 0xc19bf174,
    0xe49b69c1, 0xefbe4786, 0x0fc19dc6, 0x240ca1cc, 0x2de92c6f, 0x4a7484aa, 0x5cb0a9dc, 0x76f988da,
    0x983e5152, 0xa831c66d, 0xb00327c8, 0xbf597fc7, 0xc6e00bf3, 0xd5a79147, 0x06ca6351, 0x14292967,
    0x27b70a85, 0x2e1b2138, 0x4d2c6dfc, 0x53380d13, 0x650a7354, 0x766a0abb, 0x81c2c92e, 0x92722c85,
    0xa2bfe8a1, 0xa81a664b, 0xc24b8b70, 0xc76c51a3, 0xd192e819, 0xd6990624, 0xf40e3585, 0x106aa070,
    0x19a4c116, 0x1e376c08, 0x2748774c, 0x34b0bcb5, 0x391c0cb3, 0x4ed8aa4a, 0x5b9cca4f, 0x682e6ff3,
    0x748f82ee, 0x78a5636f, 0x84c87814, 0x8cc70208, 0x90befffa, 0xa4506ceb, 0xbef9a3f7, 0xc67178f2,
};

static uint32_t rotate(uint32_t x, int bits) { return x >> bits | x << (32 - bits); }

static void sha256_block(uint32_t state[8], const uint8_t *block) {
  uint32_t w[64], v[8];
  for (int i = 0; i < 16; i++) w[i] = __builtin_bswap32(get32(block + 4 * i));
  for (int i = 16; i < 64; i++) {
    const uint32_t x = w[i - 15], y = w[i - 2];
    w[i] = w[i - 16] + (rotate(x, 7) ^ rotate(x, 18) ^ x >> 3) + w[i - 7] + (rotate(y, 17) ^ rotate(y, 19) ^ y >> 10);
  }
  copy_bytes(v, state, sizeof v);
  for (int i = 0; i < 64; i++) {
    const uint32_t a = v[0], e = v[4];
    const uint32_t choice = (e & v[5]) ^ (~e & v[6]), majority = (a & v[1]) ^ (a & v[2]) ^ (v[1] & v[2]);
    const uint32_t sum = v[7] + (rotate(e, 6) ^ rotate(e, 11) ^ rotate(e, 25)) + choice + ROUND_CONSTANTS[i] + w[i];
    UNROLLED for (int j = 7; j > 0; j--) v[j] = v[j - 1];
    v[4] += sum;
    v[0] = sum + (rotate(a, 2) ^ rotate(a, 13) ^ rotate(a, 22)) + majority;
  }
  for (int i = 0; i < 8; i++) state[i] += v[i];
}

Sha256 sha256_start(void) {
  return (Sha256){
      .state = {0x6a09e667, 0xbb67ae85, 0x3c6ef372, 0xa54ff53a, 0x510e527f, 0x9b05688c, 0x1f83d9ab, 0x5be0cd19}};
}

void sha256_add(Sha256 *hash, const uint8_t *bytes, size_t length) {
  while (length > 0) {
    const size_t at = hash->length % 64, taken = length < 64 - at ? length : 64 - at;
    copy_bytes(hash->waiting + at, bytes, taken);
    if (at + taken == 64) sha256_block(hash->state, hash->waiting);
    hash->length += taken;
    bytes += taken;
    length -= taken;
  }
}

void sha256_finish(Sha256 *hash, uint8_t digest[SHA256_BYTES]) {
  const uint64_t bits = __builtin_bswap64(hash->length * 8);
  const uint8_t padding[64] = {0x80};
  sha256_add(hash, padding, 1 + (119 - hash->length % 64) % 64);
  sha256_add(hash, (const uint8_t *)&bits, sizeof bits);
  for (int i = 0; i < 8; i++) put32(digest + 4 * i, __builtin_bswap32(hash->state[i]));
}

enum { SHORTEST_KEY = 2048 / 8, LONGEST_KEY = 8192 / 8 };

// The lowest word comes first. One more word than the modulus has takes the carry of a sum.
typedef struct {
  uint32_t words[LONGEST_KEY / 4 + 1];
} Number;

typedef struct {
  Number value;
  size_t words;
} Modulus;

static Number number_of(const uint8_t *highest_first, size_t length) {
  Number number = {{0}};
  for (size_t i = 0; i < length; i++) number.words[i / 4] |= (uint32_t)highest_first[length - 1 - i] << i % 4 * 8;
  return number;
}

static bool is_below(const Number *x, const Modulus *modulus) {
  size_t i = modulus->words - 1;
  while (i > 0 && x->words[i] == modulus->value.words[i]) i--;
  return x->words[i] < modulus->value.words[i];
}

static void add_modulo(Number *sum, const Number *x, const Modulus *modulus) {
  uint64_t carry = 0;
  for (size_t i = 0; i < modulus->words; i++, carry >>= 32)
    sum->words[i] = (uint32_t)(carry += (uint64_t)sum->words[i] + x->words[i]);
  if (is_below(sum, modulus)) return;
  uint64_t borrow = 0;
  for (size_t i = 0; i < modulus->words; i++) {
    const uint64_t difference = (uint64_t)sum->words[i] - modulus->value.words[i] - borrow;
    sum->words[i] = (uint32_t)difference;
    borrow = difference >> 63;
  }
}

// By doubling and adding. The usual exponent needs 17 products, which take a few hundredths of a second in all.
static Number multiply_modulo(const Number *x, const Number *y, const Modulus *modulus) {
  Number product = {{0}};
  for (size_t bit = 32 * modulus->words; bit-- > 0;) {
    add_modulo(&product, &product, modulus);
    if (y->words[bit / 32] >> bit % 32 & 1) add_modulo(&product, x, modulus);
  }
  return product;
}

// Compares with the one encoding that is right, and so never parses what a forger has chosen.
static bool rsa_verifies(PublicKey key, const uint8_t *signature, size_t length, const uint8_t *digest) {
  static const uint8_t SHA256_PREFIX[] = {0x00, 0x30, 0x31, 0x30, 0x0d, 0x06, 0x09, 0x60, 0x86, 0x48,
                                          0x01, 0x65, 0x03, 0x04, 0x02, 0x01, 0x05, 0x00, 0x04, 0x20};
  if (key.length < SHORTEST_KEY || key.length > LONGEST_KEY || key.exponent < 3 || length > key.length) return false;
  const Modulus modulus = {number_of(key.modulus, key.length), (key.length + 3) / 4 + 1};
  const Number base = number_of(signature, length);
  if (!is_below(&base, &modulus)) return false;
  Number power = base;
  for (int bit = 31 - __builtin_clz(key.exponent); bit-- > 0;) {
    power = multiply_modulo(&power, &power, &modulus);
    if (key.exponent >> bit & 1) power = multiply_modulo(&power, &base, &modulus);
  }
  uint8_t encoded[LONGEST_KEY] = {0x00, 0x01};
  __builtin_memset(encoded + 2, 0xff, key.length - 2);
  copy_bytes(encoded + key.length - SHA256_BYTES - sizeof SHA256_PREFIX, SHA256_PREFIX, sizeof SHA256_PREFIX);
  copy_bytes(encoded + key.length - SHA256_BYTES, digest, SHA256_BYTES);
  const Number expected = number_of(encoded, key.length);
  return same_bytes(&power, &expected, sizeof power);
}

static size_t get16(const uint8_t *highest_first) { return (size_t)highest_first[0] << 8 | highest_first[1]; }

bool is_signed_by(PublicKey key, Sha256 hash, const uint8_t signature[SIGNATURE_BYTES]) {
  // An old-style packet with a length of two bytes: version 4, over binary data, by RSA with SHA-256.
  const uint8_t *body = signature + 3;
  const size_t length = get16(signature + 1);
  if (signature[0] != 0x89 || length > SIGNATURE_BYTES - 3 || !same_bytes(body, "\x04\x00\x01\x08", 4)) return false;
  if (!all_zero(body + length, SIGNATURE_BYTES - 3 - length)) return false;
  // The hashed subpackets, the others, two bytes of the digest, and the number behind its length.
  const size_t hashed = 6 + get16(body + 4);
  if (hashed + 2 > length) return false;
  const size_t number = hashed + 2 + get16(body + hashed) + 4;
  if (number > length) return false;

  const uint8_t trailer[6] = {0x04, 0xff, 0, 0, (uint8_t)(hashed >> 8), (uint8_t)hashed};
  uint8_t digest[SHA256_BYTES];
  sha256_add(&hash, body, hashed);
  sha256_add(&hash, trailer, sizeof trailer);
  sha256_finish(&hash, digest);
  return rsa_verifies(key, body + number, length - number, digest);
}
