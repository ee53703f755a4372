// Solana's side of a program: its input, its system calls, and calls to other programs.
#pragma once
#include "errors.h"

typedef unsigned char u8;
typedef unsigned short u16;
typedef unsigned int u32;
typedef unsigned long u64;
typedef long i64;

#define COUNT(array) (sizeof(array) / sizeof((array)[0]))
#define PACKED __attribute__((packed))
// Keeps the program small, and its size is what a deployment costs.
#define SHARED static __attribute__((noinline))

typedef struct {
  u64 words[4];
} Key;

// An account as the runtime lays it out in the input.
typedef struct {
  u8 duplicate_of;
  bool is_signer;
  bool is_writable;
  bool is_executable;
  u32 padding;
  Key key;
  Key owner;
  u64 lamports;
  u64 size;
  u8 data[];
} Account;

enum { NO_DUPLICATE = 0xff, ROOM_TO_GROW = 10240, MAX_ACCOUNTS = 8, MAX_CALL_ACCOUNTS = 3 };

typedef struct {
  Account *accounts[MAX_ACCOUNTS];
  u64 account_count;
  const void *data;
  u64 size;
  const Key *program;
} Input;

typedef struct {
  const void *start;
  u64 size;
} Bytes;

#define BYTES(value) ((Bytes){&(value), sizeof(value)})
#define TEXT(literal) ((Bytes){literal, sizeof(literal) - 1})

// What an address is derived from. The last part is the bump, which moves the address off the curve.
typedef struct {
  Bytes parts[7];
  u64 count;
} Seeds;

typedef struct {
  Account *account;
  bool is_writable;
  bool is_signer;
} Use;

#define READS(account) {account, false, false}
#define WRITES(account) {account, true, false}
#define SIGNS(account) {account, false, true}
#define WRITES_AND_SIGNS(account) {account, true, true}

typedef struct {
  const Key *key;
  bool is_writable;
  bool is_signer;
} SolAccountMeta;

typedef struct {
  const Key *program;
  const SolAccountMeta *accounts;
  u64 account_count;
  Bytes data;
} SolInstruction;

typedef struct {
  const Key *key;
  u64 *lamports;
  u64 size;
  u8 *data;
  const Key *owner;
  u64 rent_epoch;
  bool is_signer;
  bool is_writable;
  bool is_executable;
} SolAccountInfo;

typedef struct {
  const Bytes *parts;
  u64 count;
} SolSignerSeeds;

typedef struct {
  u64 slot;
  i64 epoch_start_timestamp;
  u64 epoch;
  u64 leader_schedule_epoch;
  i64 unix_timestamp;
} SolClock;

typedef struct {
  u64 lamports_per_byte_year;
  // The bits of a double.
  u64 exemption_years;
  u8 burn_percent;
} SolRent;

u64 sol_create_program_address(const Bytes *seeds, u64 count, const Key *program, Key *address);
u64 sol_try_find_program_address(const Bytes *seeds, u64 count, const Key *program, Key *address, u8 *bump);
u64 sol_invoke_signed_c(const SolInstruction *, const SolAccountInfo *, u64, const SolSignerSeeds *, u64);
u64 sol_get_clock_sysvar(SolClock *);
u64 sol_get_rent_sysvar(SolRent *);
[[noreturn]] void abort(void);

SHARED bool same_bytes(const void *first, const void *second, u64 size) {
  for (u64 index = 0; index < size; index++)
    if (((const u8 *)first)[index] != ((const u8 *)second)[index]) return false;
  return true;
}

SHARED bool same_key(const Key *first, const Key *second) {
  u64 difference = 0;
  for (u64 index = 0; index < COUNT(first->words); index++) difference |= first->words[index] ^ second->words[index];
  return difference == 0;
}

// No instruction has a use for one account in two roles, so from here on no two accounts overlap.
static Result read_input(u8 *cursor, Input *input) {
  input->account_count = *(u64 *)cursor;
  REQUIRE(input->account_count <= MAX_ACCOUNTS, BadInstruction);
  cursor += sizeof(u64);
  for (u64 index = 0; index < input->account_count; index++) {
    Account *account = (Account *)cursor;
    REQUIRE(account->duplicate_of == NO_DUPLICATE, DuplicateAccount);
    input->accounts[index] = account;
    // After the padding comes the rent epoch.
    cursor = account->data + ((account->size + ROOM_TO_GROW + 7) & ~7ul) + sizeof(u64);
  }
  input->size = *(u64 *)cursor;
  input->data = cursor + sizeof(u64);
  input->program = (const Key *)(cursor + sizeof(u64) + input->size);
  return Ok;
}

static i64 now(void) {
  SolClock clock;
  if (sol_get_clock_sysvar(&clock) != 0) abort();
  return clock.unix_timestamp;
}

// Gives the address with the highest bump, so that the same seeds never lead to a second one.
SHARED void find_address(const Seeds *seeds, const Key *program, Key *address, u8 *bump) {
  if (sol_try_find_program_address(seeds->parts, seeds->count - 1, program, address, bump) != 0) abort();
}

SHARED bool is_derived(const Account *account, const Seeds *seeds, const Key *program) {
  Key address;
  return sol_create_program_address(seeds->parts, seeds->count, program, &address) == 0 &&
         same_key(&address, &account->key);
}

// If the other program fails, so does the whole transaction. `signer` is null, or an address of ours that signs.
SHARED void call(const Key *program, const Use *uses, u64 count, const Bytes *data, const Seeds *signer) {
  SolAccountMeta metas[MAX_CALL_ACCOUNTS];
  SolAccountInfo infos[MAX_CALL_ACCOUNTS];
  for (u64 index = 0; index < count; index++) {
    Account *account = uses[index].account;
    metas[index] = (SolAccountMeta){&account->key, uses[index].is_writable, uses[index].is_signer};
    infos[index] = (SolAccountInfo){
        .key = &account->key,
        .lamports = &account->lamports,
        .size = account->size,
        .data = account->data,
        .owner = &account->owner,
        .is_signer = account->is_signer,
        .is_writable = account->is_writable,
        .is_executable = account->is_executable,
    };
  }
  SolInstruction instruction = {program, metas, count, *data};
  SolSignerSeeds seeds = {};
  if (signer) seeds = (SolSignerSeeds){signer->parts, signer->count};
  if (sol_invoke_signed_c(&instruction, infos, count, &seeds, signer ? 1 : 0) != 0) abort();
}
