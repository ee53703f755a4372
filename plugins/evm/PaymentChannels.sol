// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

import {IERC20} from "@openzeppelin/contracts/token/ERC20/IERC20.sol";
import {SafeERC20} from "@openzeppelin/contracts/token/ERC20/utils/SafeERC20.sol";
import {ReentrancyGuard} from "@openzeppelin/contracts/utils/ReentrancyGuard.sol";
import {ECDSA} from "@openzeppelin/contracts/utils/cryptography/ECDSA.sol";

/// @title One-way ERC-20 payment channels
/// @notice Not audited. It has no owner, and cannot be paused or upgraded.
/// @dev It has no immutables, so every deployment has the same code, which a connector compares with its own copy.
contract PaymentChannels is ReentrancyGuard {
    using SafeERC20 for IERC20;

    enum Status {
        Absent,
        Open,
        Closing,
        Reclaimable,
        Closed
    }

    struct Channel {
        address payer;
        uint32 disputeSeconds;
        /// Zero until the payer asks to close.
        uint48 reclaimableAt;
        bool isClosed;
        /// The token refused the refund when the payee closed, so it waits for `reclaim`.
        bool isRefundHeld;
        address payee;
        IERC20 token;
        /// All that has ever arrived.
        uint256 deposit;
        /// The highest claim that has been paid out.
        uint256 redeemed;
    }

    uint32 private constant MAX_DISPUTE_SECONDS = 365 days;
    /// A token that refuses a refund by burning all gas cannot burn the payee's.
    uint256 private constant REFUND_GAS = 300_000;
    bytes32 private constant DOMAIN_TYPE =
        keccak256("EIP712Domain(string name,string version,uint256 chainId,address verifyingContract)");
    bytes32 private constant CLAIM_TYPE = keccak256("Claim(bytes32 channelId,uint256 amount)");

    /// Nothing is ever deleted, so an id is never used twice.
    mapping(bytes32 channelId => Channel) private channels;

    event Opened(bytes32 indexed channelId, address indexed payer, address indexed payee, IERC20 token);
    event Deposited(bytes32 indexed channelId, uint256 total);
    event Redeemed(bytes32 indexed channelId, uint256 total);
    event CloseRequested(bytes32 indexed channelId, uint256 reclaimableAt);
    event Closed(bytes32 indexed channelId);
    event RefundHeld(bytes32 indexed channelId);

    error BadPayee();
    error BadDisputePeriod();
    error ChannelExists();
    error NotThePayer();
    error NotThePayee();
    error NotThisContract();
    error NotOpen();
    error NotReclaimable();
    error AlreadyClosed();
    error DepositChanged();
    error NothingArrived();
    error TokenTookMore();
    error StaleClaim();
    error ClaimAboveDeposit();
    error BadSignature();

    /// @notice The id is derived from the caller, so nobody else can take it first.
    function open(address payee, IERC20 token, bytes32 salt, uint256 amount, uint32 disputeSeconds)
        external
        nonReentrant
        returns (bytes32 channelId)
    {
        require(payee != address(0) && payee != msg.sender && payee != address(this), BadPayee());
        require(disputeSeconds > 0 && disputeSeconds <= MAX_DISPUTE_SECONDS, BadDisputePeriod());
        channelId = keccak256(abi.encode(block.chainid, address(this), msg.sender, payee, token, salt));
        Channel storage channel = channels[channelId];
        require(channel.payer == address(0), ChannelExists());

        channel.payer = msg.sender;
        channel.disputeSeconds = disputeSeconds;
        channel.payee = payee;
        channel.token = token;
        emit Opened(channelId, msg.sender, payee, token);
        _collect(channelId, channel, amount);
    }

    /// @param seen The deposit so far, which makes a repeat of this call fail.
    function deposit(bytes32 channelId, uint256 seen, uint256 amount) external nonReentrant {
        Channel storage channel = _asPayer(channelId);
        require(_statusOf(channel) == Status.Open, NotOpen());
        require(channel.deposit == seen, DepositChanged());
        _collect(channelId, channel, amount);
    }

    /// @notice Starts the dispute period.
    function requestClose(bytes32 channelId) external nonReentrant {
        Channel storage channel = _asPayer(channelId);
        require(_statusOf(channel) == Status.Open, NotOpen());
        channel.reclaimableAt = uint48(block.timestamp) + channel.disputeSeconds;
        emit CloseRequested(channelId, channel.reclaimableAt);
    }

    /// @notice Takes back what was not redeemed: after the dispute period, or if the refund was held.
    function reclaim(bytes32 channelId) external nonReentrant {
        Channel storage channel = _asPayer(channelId);
        if (channel.isRefundHeld) {
            channel.isRefundHeld = false;
        } else {
            require(_statusOf(channel) == Status.Reclaimable, NotReclaimable());
            channel.isClosed = true;
            emit Closed(channelId);
        }
        _refund(channel);
    }

    /// @notice Works until the channel is closed, even after the dispute period.
    function redeem(bytes32 channelId, uint256 amount, bytes calldata signature) external nonReentrant {
        Channel storage channel = _asPayee(channelId);
        require(amount > channel.redeemed, StaleClaim());
        _payOut(channelId, channel, amount, signature);
    }

    /// @notice Pays the claim unless it is paid already, and returns the rest to the payer.
    function close(bytes32 channelId, uint256 amount, bytes calldata signature) external nonReentrant {
        Channel storage channel = _asPayee(channelId);
        channel.isClosed = true;
        if (amount > channel.redeemed) _payOut(channelId, channel, amount, signature);
        emit Closed(channelId);

        try this.refundWithinClose{gas: REFUND_GAS}(channelId) {}
        catch {
            channel.isRefundHeld = true;
            emit RefundHeld(channelId);
        }
    }

    /// @dev External only so that `close` can survive its failure.
    function refundWithinClose(bytes32 channelId) external {
        require(msg.sender == address(this), NotThisContract());
        _refund(channels[channelId]);
    }

    function read(bytes32 channelId) external view returns (Channel memory channel, Status status) {
        return (channels[channelId], _statusOf(channels[channelId]));
    }

    function _statusOf(Channel storage channel) private view returns (Status) {
        if (channel.payer == address(0)) return Status.Absent;
        if (channel.isClosed) return Status.Closed;
        if (channel.reclaimableAt == 0) return Status.Open;
        return block.timestamp < channel.reclaimableAt ? Status.Closing : Status.Reclaimable;
    }

    function _asPayer(bytes32 channelId) private view returns (Channel storage channel) {
        channel = channels[channelId];
        require(msg.sender == channel.payer, NotThePayer());
    }

    function _asPayee(bytes32 channelId) private view returns (Channel storage channel) {
        channel = channels[channelId];
        require(msg.sender == channel.payee, NotThePayee());
        require(!channel.isClosed, AlreadyClosed());
    }

    /// @dev Counts what arrived. A token that charges its fee on top is turned away, since `_send` could not pay it out.
    function _collect(bytes32 channelId, Channel storage channel, uint256 amount) private {
        IERC20 token = channel.token;
        uint256 ours = token.balanceOf(address(this));
        uint256 theirs = token.balanceOf(msg.sender);
        token.safeTransferFrom(msg.sender, address(this), amount);
        require(token.balanceOf(msg.sender) + amount >= theirs, TokenTookMore());

        uint256 arrived = token.balanceOf(address(this)) - ours;
        require(arrived > 0, NothingArrived());
        channel.deposit += arrived < amount ? arrived : amount;
        emit Deposited(channelId, channel.deposit);
    }

    function _payOut(bytes32 channelId, Channel storage channel, uint256 amount, bytes calldata signature) private {
        require(amount <= channel.deposit, ClaimAboveDeposit());
        (address signer,,) = ECDSA.tryRecover(_digestOf(channelId, amount), signature);
        require(signer == channel.payer, BadSignature());

        uint256 due = amount - channel.redeemed;
        channel.redeemed = amount;
        emit Redeemed(channelId, amount);
        _send(channel.token, channel.payee, due);
    }

    function _refund(Channel storage channel) private {
        uint256 rest = channel.deposit - channel.redeemed;
        if (rest > 0) _send(channel.token, channel.payer, rest);
    }

    /// @dev Anything beyond the amount would come out of other channels.
    function _send(IERC20 token, address receiver, uint256 amount) private {
        uint256 ours = token.balanceOf(address(this));
        token.safeTransfer(receiver, amount);
        require(token.balanceOf(address(this)) + amount >= ours, TokenTookMore());
    }

    function _digestOf(bytes32 channelId, uint256 amount) private view returns (bytes32) {
        bytes32 domain = keccak256(
            abi.encode(DOMAIN_TYPE, keccak256("Switchyard Channels"), keccak256("1"), block.chainid, address(this))
        );
        return keccak256(abi.encodePacked("\x19\x01", domain, keccak256(abi.encode(CLAIM_TYPE, channelId, amount))));
    }
}
