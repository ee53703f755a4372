// One-way SPL-token payment channels. Not audited. There is no owner, and nothing can pause it.
//
// Each channel keeps its tokens in a vault of its own, so no channel can spend another's. A channel's account is never
// deleted, so its address is never used twice and an old claim can never be paid again.
#include "signature.h"
#include "system.h"
#include "token.h"

enum { MAX_DISPUTE_SECONDS = 365 * 86400 };

typedef enum : u8 {
  // Anyone can make an account of zeros and give it to this program.
  FORGED,
  OPEN,
  CLOSING,
  // Closed, but the payer could not be refunded, so the rest waits for `reclaim`.
  REFUND_HELD,
  CLOSED,
} State;

typedef struct {
  Key payer;
  Key payee;
  Key mint;
  // A program cannot see its cluster's genesis hash, so the payer states it, and a payee must compare it.
  Key cluster;
  Key salt;
  // All that has ever arrived.
  u64 deposit;
  // The highest claim that has been paid out.
  u64 redeemed;
  i64 reclaimable_at;
  u32 dispute_seconds;
  State state;
  // Kept so that a payer cannot make the payee's transactions dear by choosing addresses that take long to find.
  u8 bump, vault_bump, refund_bump;
} Channel;

static_assert(sizeof(Channel) == 192);

// What the payer signs.
typedef struct {
  char purpose[16];
  Key cluster;
  Key program;
  Key channel;
  u64 amount;
} Claim;

// An instruction's data is one of these tags, and then its arguments.
typedef enum : u64 { TAG_OPEN, TAG_DEPOSIT, TAG_REQUEST_CLOSE, TAG_RECLAIM, TAG_REDEEM, TAG_CLOSE } Tag;

typedef struct {
  u64 amount;
  u64 dispute_seconds;
  Key payee;
  Key cluster;
  Key salt;
} OpenArguments;

typedef struct {
  // The deposit so far, which makes a repeat fail.
  u64 seen;
  u64 amount;
} DepositArguments;

// Every instruction starts with these accounts, or as many of them as it needs. `CALLER_TOKENS` is the caller's choice.
enum { CALLER, CHANNEL, VAULT, CALLER_TOKENS, TOKEN_PROGRAM_ACCOUNT, COMMON_ACCOUNTS };
// Then, to open:
enum { MINT = COMMON_ACCOUNTS, SYSTEM_PROGRAM_ACCOUNT, OPEN_ACCOUNTS };
// Or to redeem, and two more to close:
enum { INSTRUCTIONS = COMMON_ACCOUNTS, PAYER, PAYER_TOKENS, CLOSE_ACCOUNTS };

static Channel *channel_in(const Input *input) { return (Channel *)input->accounts[CHANNEL]->data; }

SHARED void channel_seeds(const Channel *channel, Seeds *seeds) {
  *seeds = (Seeds){{TEXT("channel"), BYTES(channel->payer), BYTES(channel->payee), BYTES(channel->mint),
                    BYTES(channel->cluster), BYTES(channel->salt), BYTES(channel->bump)},
                   7};
}

static Seeds vault_seeds(const Channel *channel, const Key *address) {
  return (Seeds){{TEXT("vault"), BYTES(*address), BYTES(channel->vault_bump)}, 3};
}

// Of the payer's associated token account.
static Seeds refund_seeds(const Channel *channel) {
  return (Seeds){{BYTES(channel->payer), BYTES(TOKEN_PROGRAM), BYTES(channel->mint), BYTES(channel->refund_bump)}, 4};
}

static bool is_signed_by(const Input *input, const Key *key) {
  return input->accounts[CALLER]->is_signer && same_key(&input->accounts[CALLER]->key, key);
}

static bool is_closed(const Channel *channel) { return channel->state == REFUND_HELD || channel->state == CLOSED; }

static Result check_channel(const Input *input) {
  const Account *account = input->accounts[CHANNEL];
  REQUIRE(same_key(&account->owner, input->program) && account->size == sizeof(Channel), NotAChannel);
  REQUIRE(channel_in(input)->state != FORGED, NotAChannel);
  REQUIRE(account->is_writable, NotWritable);
  Seeds seeds;
  channel_seeds(channel_in(input), &seeds);
  return is_derived(account, &seeds, input->program) ? Ok : WrongAddress;
}

SHARED Result check_vault_address(const Input *input) {
  REQUIRE(same_key(&input->accounts[TOKEN_PROGRAM_ACCOUNT]->key, &TOKEN_PROGRAM), WrongProgram);
  Seeds seeds = vault_seeds(channel_in(input), &input->accounts[CHANNEL]->key);
  REQUIRE(is_derived(input->accounts[VAULT], &seeds, input->program), WrongAddress);
  return input->accounts[VAULT]->is_writable ? Ok : NotWritable;
}

static Result check_vault_tokens(const Input *input) {
  return check_tokens(input->accounts[VAULT], &channel_in(input)->mint, &input->accounts[CHANNEL]->key);
}

// Whether tokens can move between the vault and the caller.
SHARED Result check_transfer(const Input *input) {
  TRY(check_vault_address(input));
  TRY(check_vault_tokens(input));
  return check_tokens(input->accounts[CALLER_TOKENS], &channel_in(input)->mint, &input->accounts[CALLER]->key);
}

SHARED Result collect(const Input *input, u64 amount) {
  Channel *channel = channel_in(input);
  Account *source = input->accounts[CALLER_TOKENS];
  TRY(check_transfer(input));
  REQUIRE(amount > 0, NothingDeposited);
  REQUIRE(amount <= tokens_in(source)->amount, TooFewTokens);
  // Redeemed tokens can come round again, so the mint's supply is no bound on this.
  REQUIRE(amount <= ~0ul - channel->deposit, DepositOverflow);
  channel->deposit += amount;
  transfer_tokens(source, input->accounts[VAULT], amount, input->accounts[CALLER], nullptr);
  return Ok;
}

SHARED Result pay_out(const Input *input, u64 amount) {
  Channel *channel = channel_in(input);
  TRY(check_transfer(input));
  REQUIRE(amount <= channel->deposit, ClaimAboveDeposit);
  Claim claim = {"SwitchyardClaim1", channel->cluster, *input->program, input->accounts[CHANNEL]->key, amount};
  TRY(check_signed(input->accounts[INSTRUCTIONS], &channel->payer, &claim, sizeof(claim)));

  u64 due = amount - channel->redeemed;
  channel->redeemed = amount;
  Seeds seeds;
  channel_seeds(channel, &seeds);
  transfer_tokens(input->accounts[VAULT], input->accounts[CALLER_TOKENS], due, input->accounts[CHANNEL], &seeds);
  return Ok;
}

// Goes by the vault's balance and not by the deposit, since a stray token would keep the vault from closing.
SHARED void refund(const Input *input, Account *payer, Account *payer_tokens) {
  Account *vault = input->accounts[VAULT];
  channel_in(input)->state = CLOSED;
  Seeds seeds;
  channel_seeds(channel_in(input), &seeds);
  transfer_tokens(vault, payer_tokens, tokens_in(vault)->amount, input->accounts[CHANNEL], &seeds);
  // A call cannot credit a payer that has since become a program. Only the vault's rent is lost.
  if (is_wallet(payer)) close_tokens(vault, payer, input->accounts[CHANNEL], &seeds);
}

static Result open(const Input *input, const OpenArguments *arguments) {
  Account *payer = input->accounts[CALLER], *account = input->accounts[CHANNEL], *vault = input->accounts[VAULT];
  Account *mint = input->accounts[MINT];
  REQUIRE(payer->is_signer, NotThePayer);
  // Whoever deployed this program has its key. As a payer it could never be writable, and so would block `close`.
  REQUIRE(is_wallet(payer), NotAWallet);
  REQUIRE(payer->is_writable && account->is_writable && vault->is_writable, NotWritable);
  REQUIRE(same_key(&input->accounts[TOKEN_PROGRAM_ACCOUNT]->key, &TOKEN_PROGRAM), WrongProgram);
  REQUIRE(same_key(&input->accounts[SYSTEM_PROGRAM_ACCOUNT]->key, &SYSTEM_PROGRAM), WrongProgram);
  REQUIRE(is_mint(mint), BadMint);
  REQUIRE(!same_key(&arguments->payee, &payer->key) && !same_key(&arguments->payee, &SYSTEM_PROGRAM), BadPayee);
  REQUIRE(arguments->dispute_seconds > 0 && arguments->dispute_seconds <= MAX_DISPUTE_SECONDS, BadDisputePeriod);

  Channel channel = {
      .payer = payer->key,
      .payee = arguments->payee,
      .mint = mint->key,
      .cluster = arguments->cluster,
      .salt = arguments->salt,
      .dispute_seconds = (u32)arguments->dispute_seconds,
      .state = OPEN,
  };
  Seeds of_channel, of_vault = vault_seeds(&channel, &account->key), of_refund = refund_seeds(&channel);
  channel_seeds(&channel, &of_channel);
  Key address;
  find_address(&of_channel, input->program, &address, &channel.bump);
  REQUIRE(same_key(&address, &account->key), WrongAddress);
  REQUIRE(is_wallet(account), ChannelExists);
  find_address(&of_vault, input->program, &address, &channel.vault_bump);
  REQUIRE(same_key(&address, &vault->key), WrongAddress);
  find_address(&of_refund, &ASSOCIATED_TOKEN_PROGRAM, &address, &channel.refund_bump);

  create_account(payer, account, &of_channel, sizeof(Channel), input->program);
  *channel_in(input) = channel;
  create_account(payer, vault, &of_vault, TOKEN_ACCOUNT_SIZE, &TOKEN_PROGRAM);
  initialize_tokens(vault, mint, &account->key);
  return collect(input, arguments->amount);
}

static Result deposit(const Input *input, const DepositArguments *arguments) {
  const Channel *channel = channel_in(input);
  REQUIRE(is_signed_by(input, &channel->payer), NotThePayer);
  REQUIRE(channel->state == OPEN, NotOpen);
  REQUIRE(channel->deposit == arguments->seen, DepositChanged);
  return collect(input, arguments->amount);
}

// Starts the dispute period.
static Result request_close(const Input *input) {
  Channel *channel = channel_in(input);
  REQUIRE(is_signed_by(input, &channel->payer), NotThePayer);
  REQUIRE(channel->state == OPEN, NotOpen);
  channel->state = CLOSING;
  channel->reclaimable_at = now() + channel->dispute_seconds;
  return Ok;
}

// Takes back what was not redeemed: after the dispute period, or if the refund was held.
static Result reclaim(const Input *input) {
  const Channel *channel = channel_in(input);
  REQUIRE(is_signed_by(input, &channel->payer), NotThePayer);
  bool is_due = channel->state == CLOSING && now() >= channel->reclaimable_at;
  REQUIRE(is_due || channel->state == REFUND_HELD, NotReclaimable);
  REQUIRE(input->accounts[CALLER]->is_writable, NotWritable);
  TRY(check_transfer(input));
  refund(input, input->accounts[CALLER], input->accounts[CALLER_TOKENS]);
  return Ok;
}

// Works until the channel is closed, even after the dispute period.
static Result redeem(const Input *input, const u64 *amount) {
  const Channel *channel = channel_in(input);
  REQUIRE(is_signed_by(input, &channel->payee), NotThePayee);
  REQUIRE(!is_closed(channel), AlreadyClosed);
  REQUIRE(*amount > channel->redeemed, StaleClaim);
  return pay_out(input, *amount);
}

// Pays the claim unless it is paid already, and returns the rest to the payer.
static Result close(const Input *input, const u64 *amount) {
  Channel *channel = channel_in(input);
  Account *payer = input->accounts[PAYER], *payer_tokens = input->accounts[PAYER_TOKENS];
  REQUIRE(is_signed_by(input, &channel->payee), NotThePayee);
  REQUIRE(!is_closed(channel), AlreadyClosed);
  TRY(check_vault_address(input));
  Seeds seeds = refund_seeds(channel);
  REQUIRE(same_key(&payer->key, &channel->payer), WrongAddress);
  REQUIRE(is_derived(payer_tokens, &seeds, &ASSOCIATED_TOKEN_PROGRAM), WrongAddress);
  REQUIRE(payer->is_writable && payer_tokens->is_writable, NotWritable);
  if (*amount > channel->redeemed) TRY(pay_out(input, *amount));

  // A failed call cannot be caught, and nothing that the payer does to its accounts may undo the payout.
  bool can_refund =
      check_vault_tokens(input) == Ok && check_tokens(payer_tokens, &channel->mint, &channel->payer) == Ok;
  if (can_refund) refund(input, payer, payer_tokens);
  else channel->state = REFUND_HELD;
  return Ok;
}

static const struct {
  u8 account_count, arguments_size;
} SHAPES[] = {
    [TAG_OPEN] = {OPEN_ACCOUNTS, sizeof(OpenArguments)},
    [TAG_DEPOSIT] = {COMMON_ACCOUNTS, sizeof(DepositArguments)},
    [TAG_REQUEST_CLOSE] = {CHANNEL + 1, 0},
    [TAG_RECLAIM] = {COMMON_ACCOUNTS, 0},
    [TAG_REDEEM] = {INSTRUCTIONS + 1, sizeof(u64)},
    [TAG_CLOSE] = {CLOSE_ACCOUNTS, sizeof(u64)},
};

u64 entrypoint(u8 *serialized) {
  Input input;
  TRY(read_input(serialized, &input));
  REQUIRE(input.size >= sizeof(Tag), BadInstruction);
  Tag tag = *(const Tag *)input.data;
  const void *arguments = (const Tag *)input.data + 1;
  REQUIRE(tag < COUNT(SHAPES), BadInstruction);
  REQUIRE(input.account_count == SHAPES[tag].account_count, BadInstruction);
  REQUIRE(input.size == sizeof(Tag) + SHAPES[tag].arguments_size, BadInstruction);

  if (tag != TAG_OPEN) TRY(check_channel(&input));
  switch (tag) {
    case TAG_OPEN: return open(&input, arguments);
    case TAG_DEPOSIT: return deposit(&input, arguments);
    case TAG_REQUEST_CLOSE: return request_close(&input);
    case TAG_RECLAIM: return reclaim(&input);
    case TAG_REDEEM: return redeem(&input, arguments);
    case TAG_CLOSE: return close(&input, arguments);
  }
}
