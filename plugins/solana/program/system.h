// Making accounts, through the system program.
#pragma once
#include "runtime.h"

static const Key SYSTEM_PROGRAM = {};

enum { SYSTEM_ASSIGN = 1, SYSTEM_TRANSFER = 2, SYSTEM_ALLOCATE = 8 };

typedef struct PACKED {
  u32 tag;
  u64 number;
} SystemNumber;

// Also true of an address that has never been used.
static bool is_wallet(const Account *account) {
  return same_key(&account->owner, &SYSTEM_PROGRAM) && account->size == 0;
}

// Clusters have asked for one year's rent or for two. Were it ever more, the runtime would refuse the transaction.
static u64 rent_for(u64 size) {
  const u64 ACCOUNT_OVERHEAD = 128, ONE_AS_DOUBLE = 0x3ff0000000000000;
  SolRent rent;
  if (sol_get_rent_sysvar(&rent) != 0) abort();
  return (ACCOUNT_OVERHEAD + size) * rent.lamports_per_byte_year * (rent.exemption_years == ONE_AS_DOUBLE ? 1 : 2);
}

// In three steps, because CreateAccount refuses an address that anyone has sent a lamport to.
SHARED void create_account(Account *funder, Account *account, const Seeds *seeds, u64 size, const Key *owner) {
  u64 rent = rent_for(size);
  if (account->lamports < rent) {
    SystemNumber transfer = {SYSTEM_TRANSFER, rent - account->lamports};
    Use uses[] = {WRITES_AND_SIGNS(funder), WRITES(account)};
    call(&SYSTEM_PROGRAM, uses, COUNT(uses), &BYTES(transfer), nullptr);
  }

  SystemNumber allocate = {SYSTEM_ALLOCATE, size};
  struct PACKED {
    u32 tag;
    Key owner;
  } assign = {SYSTEM_ASSIGN, *owner};
  Use uses[] = {WRITES_AND_SIGNS(account)};
  call(&SYSTEM_PROGRAM, uses, COUNT(uses), &BYTES(allocate), seeds);
  call(&SYSTEM_PROGRAM, uses, COUNT(uses), &BYTES(assign), seeds);
}
