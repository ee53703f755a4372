// The build copies these names for the provider. They start well above the codes of the programs that we call.
#pragma once

typedef enum {
  Ok = 0,
  BadInstruction = 6000,
  DuplicateAccount,
  NotWritable,
  WrongProgram,
  WrongAddress,
  NotAChannel,
  NotThePayer,
  NotThePayee,
  NotAWallet,
  BadPayee,
  BadDisputePeriod,
  BadMint,
  BadTokenAccount,
  TokenAccountFrozen,
  TooFewTokens,
  ChannelExists,
  NotOpen,
  NotReclaimable,
  AlreadyClosed,
  DepositChanged,
  NothingDeposited,
  DepositOverflow,
  StaleClaim,
  ClaimAboveDeposit,
  BadSignature,
} Result;

#define REQUIRE(condition, error)   \
  do {                              \
    if (!(condition)) return error; \
  } while (0)

#define TRY(step)                    \
  do {                               \
    Result result = (step);          \
    if (result != Ok) return result; \
  } while (0)
