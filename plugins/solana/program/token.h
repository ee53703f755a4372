// The original SPL Token program. Token-2022 is left out: its fees, hooks and delegates can undo a deposit's promise.
#pragma once
#include "runtime.h"

// TokenkegQfeZyiNwAJbNbGKPFXCWuBvf9Ss623VQ5DA
static const Key TOKEN_PROGRAM = {
    {0x93a165d7e1f6dd06, 0xac79ebce46e1cbd9, 0x91375b5fed85b41c, 0xa900ff7e85f58c3a}};
// ATokenGPvbdGVxr1b2hvZbsiqW5xWH25efTNsLJA8knL
static const Key ASSOCIATED_TOKEN_PROGRAM = {
    {0xf189244e8f25978c, 0x830d8e1429103dbb, 0x8410ffda99135a0b, 0x59f8e9dbd87b8e04}};

enum { MINT_SIZE = 82, TOKEN_ACCOUNT_SIZE = 165 };
enum { TOKEN_TRANSFER = 3, TOKEN_CLOSE_ACCOUNT = 9, TOKEN_INITIALIZE_ACCOUNT_3 = 18 };
enum { TOKENS_INITIALIZED = 1 };

// The start of a token account's data.
typedef struct {
  Key mint;
  Key holder;
  u64 amount;
  u8 delegate[36];
  u8 state;
} Tokens;

static const Tokens *tokens_in(const Account *account) { return (const Tokens *)account->data; }

static bool is_mint(const Account *account) {
  return same_key(&account->owner, &TOKEN_PROGRAM) && account->size == MINT_SIZE;
}

// Ok only if tokens can move in and out of the account.
SHARED Result check_tokens(const Account *account, const Key *mint, const Key *holder) {
  REQUIRE(account->is_writable, NotWritable);
  REQUIRE(same_key(&account->owner, &TOKEN_PROGRAM) && account->size == TOKEN_ACCOUNT_SIZE, BadTokenAccount);
  const Tokens *tokens = tokens_in(account);
  REQUIRE(same_key(&tokens->mint, mint) && same_key(&tokens->holder, holder), BadTokenAccount);
  return tokens->state == TOKENS_INITIALIZED ? Ok : TokenAccountFrozen;
}

static void initialize_tokens(Account *account, Account *mint, const Key *holder) {
  struct PACKED {
    u8 tag;
    Key holder;
  } data = {TOKEN_INITIALIZE_ACCOUNT_3, *holder};
  Use uses[] = {WRITES(account), READS(mint)};
  call(&TOKEN_PROGRAM, uses, COUNT(uses), &BYTES(data), nullptr);
}

SHARED void transfer_tokens(Account *from, Account *to, u64 amount, Account *holder, const Seeds *signer) {
  struct PACKED {
    u8 tag;
    u64 amount;
  } data = {TOKEN_TRANSFER, amount};
  Use uses[] = {WRITES(from), WRITES(to), SIGNS(holder)};
  call(&TOKEN_PROGRAM, uses, COUNT(uses), &BYTES(data), signer);
}

static void close_tokens(Account *account, Account *gets_rent, Account *holder, const Seeds *signer) {
  u8 tag = TOKEN_CLOSE_ACCOUNT;
  Use uses[] = {WRITES(account), WRITES(gets_rent), SIGNS(holder)};
  call(&TOKEN_PROGRAM, uses, COUNT(uses), &BYTES(tag), signer);
}
