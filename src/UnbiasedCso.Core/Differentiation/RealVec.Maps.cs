using System.Numerics.Tensors;

namespace UnbiasedCso.Core.Differentiation;

// Functions applied to every entry. Each kernel writes the values and their derivatives.
public readonly partial struct RealVec
{
    private delegate void MapKernel(ReadOnlySpan<double> x, Span<double> y, Span<double> slopes);

    /// <summary>Any function of each entry. The named maps are faster.</summary>
    public RealVec Map(Func<Real, Real> function)
    {
        var entries = this;
        return Tabulate(Count, i => function(entries[i]));
    }

    /// <summary>Each entry squared.</summary>
    public RealVec Square() => this * this;

    /// <summary>The square root of each entry.</summary>
    public RealVec Sqrt() =>
        Apply(
            static (x, y, slopes) =>
            {
                TensorPrimitives.Sqrt(x, y);
                TensorPrimitives.Divide(0.5, y, slopes);
            }
        );

    /// <summary>The exponential of each entry.</summary>
    public RealVec Exp() =>
        Apply(
            static (x, y, slopes) =>
            {
                TensorPrimitives.Exp(x, y);
                y.CopyTo(slopes);
            }
        );

    /// <summary>The natural logarithm of each entry.</summary>
    public RealVec Log() =>
        Apply(
            static (x, y, slopes) =>
            {
                TensorPrimitives.Log(x, y);
                TensorPrimitives.Reciprocal(x, slopes);
            }
        );

    /// <summary>The hyperbolic tangent of each entry, to within 1e-15.</summary>
    public RealVec Tanh() =>
        Apply(
            static (x, y, slopes) =>
            {
                // 1 − 2 / (e^2x + 1) has the right limit where the exponential overflows.
                TensorPrimitives.Add(x, x, y);
                TensorPrimitives.Exp(y, y);
                TensorPrimitives.Add(y, 1, y);
                TensorPrimitives.Divide(-2, y, y);
                TensorPrimitives.Add(y, 1, y);
                TensorPrimitives.Multiply(y, y, slopes);
                TensorPrimitives.Subtract(1, slopes, slopes);
            }
        );

    /// <summary>1 / (1 + e^−x) of each entry.</summary>
    public RealVec Logistic() =>
        Apply(
            static (x, y, slopes) =>
            {
                WriteLogistic(x, y);
                TensorPrimitives.Subtract(1, y, slopes);
                TensorPrimitives.Multiply(y, slopes, slopes);
            }
        );

    /// <summary>log(1 + e^x) of each entry, without overflow, and to within 1e-15.</summary>
    public RealVec Softplus() =>
        Apply(
            static (x, y, slopes) =>
            {
                // max(x, 0) − log logistic(|x|)
                TensorPrimitives.Abs(x, y);
                WriteLogistic(y, y);
                TensorPrimitives.Log(y, y);
                TensorPrimitives.Max(x, 0, slopes);
                TensorPrimitives.Subtract(slopes, y, y);
                WriteLogistic(x, slopes);
            }
        );

    /// <summary>max(x, 0) of each entry.</summary>
    public RealVec Relu() =>
        Apply(
            static (x, y, slopes) =>
            {
                TensorPrimitives.Max(x, 0, y);
                TensorPrimitives.Min(y, 1, slopes);
                TensorPrimitives.Ceiling(slopes, slopes);
            }
        );

    private static void WriteLogistic(ReadOnlySpan<double> x, Span<double> y)
    {
        TensorPrimitives.Negate(x, y);
        TensorPrimitives.Exp(y, y);
        TensorPrimitives.Add(y, 1, y);
        TensorPrimitives.Reciprocal(y, y);
    }

    private RealVec Reciprocal() =>
        Apply(
            static (x, y, slopes) =>
            {
                TensorPrimitives.Reciprocal(x, y);
                TensorPrimitives.Multiply(y, y, slopes);
                TensorPrimitives.Negate(slopes, slopes);
            }
        );

    private RealVec Apply(MapKernel kernel)
    {
        var result = GC.AllocateUninitializedArray<double>(Count);
        var slopes = GC.AllocateUninitializedArray<double>(Count);
        kernel(Span, result, slopes);
        return Recorded(Tape.Of(Tape, null), result, new EntrywiseProduct(this, Vec.Own(slopes)));
    }
}
