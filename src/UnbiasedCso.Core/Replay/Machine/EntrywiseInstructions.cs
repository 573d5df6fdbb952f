using System.Runtime.CompilerServices;
using System.Runtime.Intrinsics;
using UnbiasedCso.Core.Numerics;
using static UnbiasedCso.Core.Numerics.Lanes;
using V = System.Runtime.Intrinsics.Vector512<double>;

namespace UnbiasedCso.Core.Replay;

/// <summary>The instructions that apply an operation to each entry of some arrays.</summary>
internal static class EntrywiseInstructions
{
    private const MethodImplOptions Inline = MethodImplOptions.AggressiveInlining;

    /// <summary>An operation on eight lanes. The loads of operands that it ignores are compiled away.</summary>
    private interface IKernel
    {
        static abstract V Of(V a, V b, V c);
    }

    /// <param name="op">The operation.</param>
    /// <param name="length">The number of entries, or <see cref="Piece.AtHand"/>.</param>
    /// <param name="result">The address of the values.</param>
    /// <param name="slopes">The address of the slopes, if the operation gives them.</param>
    /// <param name="operands">One to three operands.</param>
    /// <param name="isCompared">Whether a branch depends on it, so that it must round as the tape does.</param>
    public static Instruction Of(Op op, int length, int result, int slopes, Operand[] operands, bool isCompared)
    {
        var at = new Addresses(length, result, operands[0], operands[Math.Min(1, operands.Length - 1)], operands[^1]);
        return op switch
        {
            Op.Repeat => new Vectorised<Repeat>(at),
            Op.Negate => new Vectorised<Negate>(at),
            Op.Add => new Vectorised<Add>(at),
            Op.Subtract => new Vectorised<Subtract>(at),
            Op.Multiply => new Vectorised<Multiply>(at),
            Op.Divide => new Vectorised<Divide>(at),
            Op.MultiplyAdd => new Vectorised<MultiplyAdd>(at),
            Op.MultiplySubtract => new Vectorised<MultiplySubtract>(at),
            Op.Max => new Vectorised<Max>(at),
            Op.Step => new Vectorised<Step>(at),
            Op.Select => new Vectorised<Select>(at),
            Op.Gate => new Vectorised<Gate>(at),
            Op.Require => new Vectorised<Require>(at),
            Op.Sqrt => new Vectorised<Sqrt>(at),
            _ when isCompared => new LaneByLane(op, at, slopes),
            Op.Exp => new Vectorised<WideExp>(at),
            Op.Log => new Vectorised<StrictLog>(at),
            Op.Tanh => new Mapped<Maps.TanhMap>(at, slopes),
            Op.Logistic => new Mapped<Maps.LogisticMap>(at, slopes),
            Op.Softplus => new Mapped<Maps.SoftplusMap>(at, slopes),
            Op.LogP1 => new Mapped<Maps.StrictLogP1Map>(at, slopes),
            _ => new LaneByLane(op, at, slopes),
        };
    }

    private readonly record struct Addresses(int Length, int Result, Operand A, Operand B, Operand C);

    private sealed class Vectorised<TKernel>(Addresses at) : Instruction
        where TKernel : IKernel
    {
        [MethodImpl(HotLoop)]
        public override void Run(ref double work, Piece piece)
        {
            nuint a = (uint)at.A.Address,
                b = (uint)at.B.Address,
                c = (uint)at.C.Address,
                result = (uint)at.Result;
            nuint stepA = (uint)at.A.Step,
                stepB = (uint)at.B.Step,
                stepC = (uint)at.C.Step;
            var end = result + (uint)piece.Or(at.Length);
            for (; result < end; result += Width, a += stepA, b += stepB, c += stepC)
                TKernel
                    .Of(
                        Vector512.LoadUnsafe(ref work, a),
                        Vector512.LoadUnsafe(ref work, b),
                        Vector512.LoadUnsafe(ref work, c)
                    )
                    .StoreUnsafe(ref work, result);
        }
    }

    private sealed class Mapped<TMap>(Addresses at, int slopes) : Instruction
        where TMap : IMap
    {
        public override void Run(ref double work, Piece piece) =>
            Maps.Apply<TMap>(
                ref Unsafe.Add(ref work, at.A.Address),
                ref Unsafe.Add(ref work, at.Result),
                ref Unsafe.Add(ref work, slopes),
                (uint)piece.Or(at.Length)
            );
    }

    /// <summary>
    /// Applies an operation one entry at a time. It serves functions that have no vector kernel, and those that must
    /// round exactly as the tape does.
    /// </summary>
    private sealed class LaneByLane(Op op, Addresses at, int slopes) : Instruction
    {
        public override void Run(ref double work, Piece piece)
        {
            for (var i = 0; i < piece.Or(at.Length); i++)
            {
                var a = Unsafe.Add(ref work, at.A.Entry(i));
                if (!op.GivesSlope())
                {
                    var b = Unsafe.Add(ref work, at.B.Entry(i));
                    Unsafe.Add(ref work, at.Result + i) = Scalars.Of(op, a, b, b);
                    continue;
                }
                var mapped = Scalars.WithSlope(op, a);
                Unsafe.Add(ref work, at.Result + i) = mapped.Number;
                Unsafe.Add(ref work, slopes + i) = mapped.Slope;
            }
        }
    }

    private readonly struct Repeat : IKernel
    {
        [MethodImpl(Inline)]
        public static V Of(V a, V b, V c) => a;
    }

    private readonly struct Negate : IKernel
    {
        [MethodImpl(Inline)]
        public static V Of(V a, V b, V c) => -a;
    }

    private readonly struct Add : IKernel
    {
        [MethodImpl(Inline)]
        public static V Of(V a, V b, V c) => a + b;
    }

    private readonly struct Subtract : IKernel
    {
        [MethodImpl(Inline)]
        public static V Of(V a, V b, V c) => a - b;
    }

    private readonly struct Multiply : IKernel
    {
        [MethodImpl(Inline)]
        public static V Of(V a, V b, V c) => a * b;
    }

    private readonly struct Divide : IKernel
    {
        [MethodImpl(Inline)]
        public static V Of(V a, V b, V c) => a / b;
    }

    private readonly struct MultiplyAdd : IKernel
    {
        [MethodImpl(Inline)]
        public static V Of(V a, V b, V c) => Fma(a, b, c);
    }

    private readonly struct MultiplySubtract : IKernel
    {
        [MethodImpl(Inline)]
        public static V Of(V a, V b, V c) => Fma(-a, b, c);
    }

    // A vector comparison gives all zero bits where it is false. Its complement has all bits set, which is a NaN.
    private readonly struct Max : IKernel
    {
        [MethodImpl(Inline)]
        public static V Of(V a, V b, V c) =>
            Vector512.MaxNative(a, b) | ~(Vector512.Equals(a, a) & Vector512.Equals(b, b));
    }

    private readonly struct Step : IKernel
    {
        [MethodImpl(Inline)]
        public static V Of(V a, V b, V c) =>
            (Vector512.GreaterThan(a, b) & V.One)
            | (Vector512.Equals(a, b) & All(0.5))
            | ~(Vector512.Equals(a, a) & Vector512.Equals(b, b));
    }

    private readonly struct Select : IKernel
    {
        [MethodImpl(Inline)]
        public static V Of(V a, V b, V c) =>
            Vector512.ConditionalSelect(Vector512.GreaterThan(a, V.Zero), b, c) | ~Vector512.Equals(a, a);
    }

    private readonly struct Gate : IKernel
    {
        [MethodImpl(Inline)]
        public static V Of(V a, V b, V c) => Vector512.AndNot(a * b, Vector512.Equals(a, V.Zero));
    }

    private readonly struct Require : IKernel
    {
        [MethodImpl(Inline)]
        public static V Of(V a, V b, V c) => ~(Vector512.GreaterThanOrEqual(a, b) & Vector512.LessThanOrEqual(a, c));
    }

    private readonly struct Sqrt : IKernel
    {
        [MethodImpl(Inline)]
        public static V Of(V a, V b, V c) => Vector512.Sqrt(a);
    }

    private readonly struct WideExp : IKernel
    {
        [MethodImpl(Inline)]
        public static V Of(V a, V b, V c) => Maps.WideExp(a);
    }

    private readonly struct StrictLog : IKernel
    {
        [MethodImpl(Inline)]
        public static V Of(V a, V b, V c) => Maps.StrictLog(a);
    }
}
