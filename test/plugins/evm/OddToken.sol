// SPDX-License-Identifier: Apache-2.0
pragma solidity 0.8.39;

/// An ERC-20 token that anyone can mint, and give the habits of real ones.
contract OddToken {
    enum Habit {
        None,
        /// Returns nothing, and changes an allowance only from or to zero.
        LikeUsdt,
        ReturnsFalse,
        FeeWithin,
        FeeOnTop,
        BlocksByReverting,
        BlocksByBurningGas,
        CallsBack
    }

    uint8 public constant decimals = 6;
    mapping(address => uint256) public balanceOf;
    mapping(address => mapping(address => uint256)) public allowance;
    Habit private habit;
    /// Who is blocked, or what is called back.
    address private target;
    bytes private callback;
    bytes public callbackResult;

    function behave(Habit newHabit, address newTarget, bytes calldata newCallback) external {
        (habit, target, callback) = (newHabit, newTarget, newCallback);
    }

    function mint(address holder, uint256 amount) external {
        balanceOf[holder] += amount;
    }

    function approve(address spender, uint256 amount) external returns (bool) {
        require(habit != Habit.LikeUsdt || amount == 0 || allowance[msg.sender][spender] == 0);
        allowance[msg.sender][spender] = amount;
        return _succeed();
    }

    function transfer(address to, uint256 amount) external returns (bool) {
        return _move(msg.sender, to, amount);
    }

    function transferFrom(address from, address to, uint256 amount) external returns (bool) {
        allowance[from][msg.sender] -= amount;
        return _move(from, to, amount);
    }

    function _move(address from, address to, uint256 amount) private returns (bool) {
        if (habit == Habit.ReturnsFalse) return false;
        require(habit != Habit.BlocksByReverting || to != target);
        if (habit == Habit.BlocksByBurningGas && to == target) {
            assembly {
                invalid()
            }
        }
        if (habit == Habit.CallsBack) (, callbackResult) = target.call(callback);
        balanceOf[from] -= habit == Habit.FeeOnTop ? amount + amount / 10 : amount;
        balanceOf[to] += habit == Habit.FeeWithin ? amount - amount / 10 : amount;
        return _succeed();
    }

    function _succeed() private view returns (bool) {
        if (habit == Habit.LikeUsdt) {
            assembly {
                return(0, 0)
            }
        }
        return true;
    }
}
