namespace UnbiasedCso.Core.Replay;

/// <summary>
/// The operations of a recorded function. An operation that would be less accurate than the tape gives NaN instead. The
/// NaN propagates to the program's outputs, and that evaluation is then repeated on the tape.
/// </summary>
internal enum Op : byte
{
    Input,
    Constant,

    /// <summary>A constant array.</summary>
    Data,

    // From here to LogBetaSlope, operations work entry by entry, and an operand of length 1 is broadcast.
    Repeat,

    /// <summary>The operand, with no derivative.</summary>
    Hold,
    Negate,
    Add,
    Subtract,
    Multiply,
    Divide,

    /// <summary>c + a · b.</summary>
    MultiplyAdd,

    /// <summary>c − a · b.</summary>
    MultiplySubtract,
    Max,

    /// <summary>1, ½ or 0 as a is above, at or below b.</summary>
    Step,

    /// <summary>b where a is positive, and c elsewhere.</summary>
    Select,

    /// <summary>a · b, but 0 where a is 0, whatever b is.</summary>
    Gate,

    /// <summary>0 where a lies from b to c, and NaN elsewhere.</summary>
    Require,
    Sqrt,
    Exp,
    Log,

    // From here to Fractional, each is a unary function that computes its derivative along with its value.
    Tanh,
    Logistic,
    Softplus,
    LogP1,
    ExpM1,
    Cbrt,
    Sin,
    Cos,
    Tan,
    Asin,
    Acos,
    Atan,
    Sinh,
    Cosh,
    Asinh,
    Atanh,
    LogGamma,
    Erf,
    NormalCdf,
    LogNormalCdf,
    LogOneMinusExp,

    /// <summary>The fractional part, x − floor(x).</summary>
    Fractional,

    /// <summary>The derivative that its operand, a unary function, computed along with its value.</summary>
    SlopeOf,
    Pow,
    Hypot,
    Atan2,
    LogBeta,

    /// <summary>The derivative of log B(a, b) in a.</summary>
    LogBetaSlope,

    /// <summary>Consecutive entries, from the node's offset on.</summary>
    Slice,
    Concat,

    /// <summary>The entries at the node's indices.</summary>
    Gather,

    /// <summary>The transpose of a gather: each entry is added at its index.</summary>
    Scatter,
    Sum,
    Dot,

    /// <summary>The largest entry, with no derivative.</summary>
    Largest,

    /// <summary>A matrix, row by row, times a vector.</summary>
    MatrixTimes,

    /// <summary>The transpose of such a matrix times a vector.</summary>
    TransposeTimes,

    /// <summary>The matrix a bᵀ.</summary>
    Outer,
    Cholesky,

    /// <summary>The adjoint of a matrix, from its Cholesky factor and that factor's adjoint.</summary>
    CholeskyAdjoint,
    SolveLower,

    /// <summary>The x with Lᵀ x equal to a vector.</summary>
    SolveTransposed,
}

internal static class Ops
{
    public static bool IsEntrywise(this Op op) => op is >= Op.Repeat and <= Op.LogBetaSlope;

    public static bool IsTranscendental(this Op op) => op is >= Op.Exp and <= Op.LogBetaSlope;

    public static bool GivesSlope(this Op op) => op is >= Op.Tanh and <= Op.Fractional;

    /// <summary>
    /// Whether the operation accumulates over the entries of its operands, so that it can process them in pieces.
    /// </summary>
    public static bool IsReduction(this Op op) => op is Op.Sum or Op.Dot or Op.Largest or Op.Scatter;
}
