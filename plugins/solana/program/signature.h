// A program cannot afford to check a signature. It checks that the Ed25519 precompile was given the right one to check:
// had that failed, the transaction would have too.
#pragma once
#include "runtime.h"

// Ed25519SigVerify111111111111111111111111111
static const Key ED25519_PROGRAM = {
    {0xbefb937cd6467d03, 0xff408d838f42f912, 0x648af42749747005, 0x000000804470cafc}};
// Sysvar1nstructions1111111111111111111111111
static const Key INSTRUCTIONS_SYSVAR = {
    {0x66d17b1817d5a706, 0xc0c2fd5504d4da35, 0xa57556218fc624c1, 0x000000085fcbbadb}};

enum { THIS_INSTRUCTION = 0xffff, ACCOUNT_META_SIZE = 33 };

typedef struct PACKED {
  u8 signature_count;
  u8 padding;
  u16 signature_offset, signature_instruction;
  u16 key_offset, key_instruction;
  u16 message_offset, message_size, message_instruction;
} Ed25519Header;

// The one layout that is accepted. Any other could point the precompile at bytes that we do not look at.
typedef struct PACKED {
  Ed25519Header header;
  u8 key[32];
  u8 signature[64];
  u8 message[];
} Ed25519Data;

// An entry of the instructions sysvar, from after its accounts.
typedef struct PACKED {
  u8 program[32];
  u16 size;
  u8 data[];
} ListedInstruction;

static u16 read_u16(const u8 *bytes) { return (u16)(bytes[0] | bytes[1] << 8); }

// The sysvar holds a count, each instruction's offset, the instructions, and last the index of the running one. Only
// the runtime writes it, so its offsets are sound.
static const ListedInstruction *previous_instruction(const Account *sysvar) {
  u16 running = read_u16(sysvar->data + sysvar->size - sizeof(u16));
  if (running == 0) return nullptr;
  const u8 *offsets = sysvar->data + sizeof(u16);
  const u8 *entry = sysvar->data + read_u16(offsets + (running - 1ul) * sizeof(u16));
  return (const ListedInstruction *)(entry + sizeof(u16) + read_u16(entry) * ACCOUNT_META_SIZE);
}

static Result check_signed(const Account *sysvar, const Key *signer, const void *message, u16 size) {
  REQUIRE(same_key(&sysvar->key, &INSTRUCTIONS_SYSVAR), WrongAddress);
  const ListedInstruction *previous = previous_instruction(sysvar);
  REQUIRE(previous && same_bytes(previous->program, &ED25519_PROGRAM, sizeof(Key)), BadSignature);
  REQUIRE(previous->size == sizeof(Ed25519Data) + size, BadSignature);

  const Ed25519Data *checked = (const Ed25519Data *)previous->data;
  Ed25519Header header = {
      .signature_count = 1,
      .signature_offset = __builtin_offsetof(Ed25519Data, signature),
      .signature_instruction = THIS_INSTRUCTION,
      .key_offset = __builtin_offsetof(Ed25519Data, key),
      .key_instruction = THIS_INSTRUCTION,
      .message_offset = __builtin_offsetof(Ed25519Data, message),
      .message_size = size,
      .message_instruction = THIS_INSTRUCTION,
  };
  REQUIRE(same_bytes(&checked->header, &header, sizeof(header)), BadSignature);
  REQUIRE(same_bytes(checked->key, signer, sizeof(Key)), BadSignature);
  REQUIRE(same_bytes(checked->message, message, size), BadSignature);
  return Ok;
}
