using System.Numerics.Tensors;
using UnbiasedCso.Core.Numerics;
using UnbiasedCso.Core.Replay;

namespace UnbiasedCso.Core.Differentiation;

// Operations that add entries together.
public readonly partial struct RealVec
{
    /// <summary>The inner product.</summary>
    public Real Dot(RealVec other)
    {
        var tape = TapeOf(this, other);
        if (tape is { IsEntrywise: true })
            return (this * other).Sum();
        var product = TensorPrimitives.Dot(Span, other.Span);
        return Recorded(tape, product, new InnerProduct(this, other));
    }

    /// <summary>The sum of the entries.</summary>
    public Real Sum() =>
        Tape?.GoesByEntry(Count) is true
            ? this.Aggregate((Real)0, static (sum, entry) => sum + entry)
            : Recorded(Tape.Of(Tape, null), TensorPrimitives.Sum(Span), new Summation(this));

    /// <summary>The running sums, as of a random walk's steps.</summary>
    public RealVec CumulativeSum()
    {
        var sums = new Real[Count];
        for (var i = 0; i < Count; i++)
            sums[i] = i == 0 ? this[0] : sums[i - 1] + this[i];
        return sums;
    }

    /// <summary>The log of the sum of the exponentials, without overflow or underflow.</summary>
    public Real LogSumExp()
    {
        if (Count > 2 && Tape?.Trace is not null && Ceiling() is var largest)
            return largest + Real.Log((this - largest).Exp().Sum());
        if (IsEntrywise || Count <= 2 || !double.IsFinite(TensorPrimitives.Max(Span)))
            return this.Aggregate((Real)double.NegativeInfinity, Real.LogSumExp);

        // The largest term is 1 after the shift. It is left out of the sum, so that small terms keep their precision.
        var top = TensorPrimitives.IndexOfMax(Span);
        var shares = new double[Count];
        TensorPrimitives.Subtract(Span, Span[top], shares);
        TensorPrimitives.Exp<double>(shares, shares);
        shares[top] = 0;
        var rest = TensorPrimitives.Sum<double>(shares);
        shares[top] = 1;
        TensorPrimitives.Divide<double>(shares, 1 + rest, shares);
        return Recorded(Tape.Of(Tape, null), Span[top] + Special.LogP1(rest), new InnerProduct(this, Vec.Own(shares)));
    }

    /// <summary>The exponentials, scaled to sum to 1.</summary>
    public RealVec Softmax() => LogSoftmax().Exp();

    /// <summary>The logarithms of <see cref="Softmax"/>, which do not underflow.</summary>
    public RealVec LogSoftmax()
    {
        if (Count == 0)
            return this;
        if (Tape?.Trace is not null && this - Ceiling() is var lowered)
            return lowered - Real.Log(lowered.Exp().Sum());

        // The largest entry is set to the constant 0, which avoids cancellation in the derivative of its probability.
        var top = TensorPrimitives.IndexOfMax(Span);
        var mask = Vec.Tabulate(Count, i => i == top ? 0 : 1);
        var shifted = (this - this[top]) * mask;
        return shifted - shifted.LogSumExp();
    }

    /// <summary>
    /// The largest entry, with no derivative. It serves as a shift that keeps exponentials in range, and that cancels
    /// in the result.
    /// </summary>
    internal Real Ceiling() =>
        Tape?.Trace is not { } trace
            ? TensorPrimitives.Max(Span)
            : trace.Number(
                TensorPrimitives.Max(Span),
                trace.IsByEntry(Count)
                    ? trace.NodeOf(this.Aggregate(Real.Max)).Apply(Op.Hold)
                    : trace.Graph.Add(Op.Largest, 1, [trace.NodeOf(this)])
            );
}
