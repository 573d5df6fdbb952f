using System.Runtime.InteropServices;

namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// A symmetric matrix over the state that one pass of a filter owns and updates in place. Its rows, and the vectors
/// that it meets, are padded with zeros to whole lanes. Below, T is the transition and z picks the signal.
/// </summary>
internal readonly struct StateMatrix(Dynamics dynamics)
{
    private readonly int size = dynamics.Size;
    private readonly int stride = StrideOf(dynamics);
    private readonly double[] entries = new double[dynamics.Size * StrideOf(dynamics)];

    public bool IsZero => !entries.AsSpan().ContainsAnyExcept(0);

    public ref double this[int row, int column] => ref entries[row * stride + column];

    public static int StrideOf(Dynamics dynamics) => Width * Blocks(dynamics.Size);

    /// <summary>z · vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Signal(ReadOnlySpan<double> vector, (int Walk, int Before) at) =>
        vector[0] + (vector[at.Walk] - vector[at.Before]);

    /// <summary>vector += factor · z.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddSignal(Span<double> vector, (int Walk, int Before) at, double factor)
    {
        vector[0] += factor;
        if (at.Walk == at.Before)
            return;
        vector[at.Walk] += factor;
        vector[at.Before] -= factor;
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static void AddScaled(Span<double> target, ReadOnlySpan<double> source, double factor)
    {
        var to = MemoryMarshal.Cast<double, V>(target);
        var from = MemoryMarshal.Cast<double, V>(source);
        for (var i = 0; i < to.Length; i++)
            to[i] = Fma(from[i], All(factor), to[i]);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public static double Dot(ReadOnlySpan<double> left, ReadOnlySpan<double> right)
    {
        var first = MemoryMarshal.Cast<double, V>(left);
        var second = MemoryMarshal.Cast<double, V>(right);
        var sum = V.Zero;
        for (var i = 0; i < first.Length; i++)
            sum = Fma(first[i], second[i], sum);
        return Vector512.Sum(sum);
    }

    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public Span<double> Row(int row) => entries.AsSpan(row * stride, stride);

    /// <summary>result = A z.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void TimesSignal((int Walk, int Before) at, Span<double> result)
    {
        var sums = MemoryMarshal.Cast<double, V>(result);
        var rows = MemoryMarshal.Cast<double, V>(entries.AsSpan());
        for (var i = 0; i < sums.Length; i++)
            sums[i] = rows[i] + (rows[at.Walk * sums.Length + i] - rows[at.Before * sums.Length + i]);
    }

    /// <summary>result = A vector.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Times(ReadOnlySpan<double> vector, Span<double> result)
    {
        var sums = MemoryMarshal.Cast<double, V>(result);
        var rows = MemoryMarshal.Cast<double, V>(entries.AsSpan());
        for (var i = 0; i < sums.Length; i++)
        {
            var sum = V.Zero;
            for (var row = 0; row < size; row++)
                sum = Fma(rows[row * sums.Length + i], All(vector[row]), sum);
            sums[i] = sum;
        }
    }

    /// <summary>A += factor · left rightᵀ.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddOuter(ReadOnlySpan<double> left, ReadOnlySpan<double> right, double factor)
    {
        var from = MemoryMarshal.Cast<double, V>(right);
        var rows = MemoryMarshal.Cast<double, V>(entries.AsSpan());
        for (var i = 0; i < from.Length; i++)
        {
            var scaled = from[i] * factor;
            for (var row = 0; row < size; row++)
                rows[row * from.Length + i] = Fma(scaled, All(left[row]), rows[row * from.Length + i]);
        }
    }

    /// <summary>A += corner · z zᵀ − z vectorᵀ − vector zᵀ.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void AddAlongSignal((int Walk, int Before) at, ReadOnlySpan<double> vector, double corner)
    {
        AddScaled(Row(0), vector, -1);
        if (at.Walk != at.Before)
        {
            AddScaled(Row(at.Walk), vector, -1);
            AddScaled(Row(at.Before), vector, 1);
            AddSignal(Row(at.Walk), at, corner);
            AddSignal(Row(at.Before), at, -corner);
        }
        AddSignal(Row(0), at, corner);
        for (var row = 0; row < size; row++)
            AddSignal(Row(row), at, -vector[row]);
    }

    /// <summary>A = T A Tᵀ, or Tᵀ A T when going back in time.</summary>
    [MethodImpl(MethodImplOptions.AggressiveInlining)]
    public void Advance(bool backwards = false)
    {
        if (dynamics.HasSlope)
        {
            var (to, from) = backwards ? (1, 0) : (0, 1);
            AddScaled(Row(to), Row(from), 1);
            for (var row = 0; row < size; row++)
                this[row, to] += this[row, from];
        }
        else if (!dynamics.HasLevel)
            for (var i = 0; i < size; i++)
            {
                this[0, i] *= dynamics.Mu;
                this[i, 0] *= dynamics.Mu;
            }
    }
}
