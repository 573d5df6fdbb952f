using System.Numerics.Tensors;
using UnbiasedCso.Core.Differentiation;
using static System.Math;

namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// The gradient of f(z, E[g], ξ) at one z and ξ, by reverse-mode differentiation. Each draw gives a term t, normally g,
/// and the mean of the terms gives the inner mean u. If the inner law depends on ξ, then t = (ρ g, ρ) and
/// u = E[ρ g] / E[ρ], where ρ is the likelihood ratio against the current ξ. The value of ρ is 1, and its derivative
/// adds the score term Cov(g, ∇ log density). In logs, g is divided by e^shift to avoid overflow.
/// </summary>
internal sealed class NestedGradient<TZ, TX>(
    DifferentiableProblem<TZ, TX> problem,
    TZ z,
    Vec xi,
    int size,
    int slotsPerDraw,
    bool withValue
)
{
    // The most tape slots for one sample. A longer sample is differentiated in pieces, so that the tape fits in cache.
    private const int MostSlots = 1 << 15;

    // Up to this many entries of g, scalar arithmetic is quicker than a vector operation.
    private const int FewEntries = 6;

    private readonly InnerLaw<TX> law = problem.Inner(z, xi);

    public Target<TX> Target =>
        new(law, (int)Math.Min(int.MaxValue, TermSize * (1L + xi.Count)), WriteTermAndJacobian, OfMeanAndJacobian)
        {
            IsLinear = problem.IsLinear && !problem.InLogs && problem.InnerLogDensity is null,
            OfSample = OfSample,
            LogTerms = problem.InLogs ? state => G(state, xi).Value : null,
        };

    private int TermSize => problem.InnerLogDensity is null ? size : size + 1;

    /// <summary>
    /// Computes the gradient for a whole sample by one reverse pass through f and g, without forming the Jacobian.
    /// </summary>
    private Fin<Vec> OfSample(ReadOnlySpan<Weighted<TX>> sample, double total)
    {
        var piece = Math.Max(1, MostSlots / slotsPerDraw);
        if (sample.Length > piece)
            return InPieces(sample, total, piece);

        using var tape = new Tape(xi);
        var (sum, shift) = Sum(sample, total, tape.Input);
        var u = InnerMean(sum, shift);
        var value = problem.F(z, u, tape.Input);
        var gradient = GC.AllocateUninitializedArray<double>(xi.Count + (withValue ? 1 : 0));
        tape.Gradient(value, gradient);
        if (!Derivative.NeedsCare(tape, value.Value, gradient.AsSpan(0, xi.Count)))
            return Checked(gradient, value.Value, u);
        var careful = Carefully(sample, total, (terms, own, at) => problem.F(z, InnerMean(terms, own), at));
        careful.Gradient.Span.CopyTo(gradient);
        return Checked(gradient, careful.Value, u);
    }

    /// <summary>
    /// Differentiates a function of the sample's sum, its shift and ξ by <see cref="Derivative.Carefully"/>. It is the
    /// fallback for when the ordinary tape met a zero or an infinity.
    /// </summary>
    private Evaluation Carefully(
        ReadOnlySpan<Weighted<TX>> sample,
        double total,
        Func<RealVec, Vec, RealVec, Real> result
    )
    {
        var states = sample.ToArray();
        return Derivative.Carefully(at => Sum(states, total, at) is var (sum, shift) ? result(sum, shift, at) : 0, xi);
    }

    /// <summary>Writes the gradient of a weighted sum of the entries of a sample's sum.</summary>
    private void Gradient(RealVec sum, Vec weights, ReadOnlySpan<Weighted<TX>> sample, double total, Span<double> into)
    {
        into = into[..xi.Count];
        if (sum.Tape is not { } tape)
        {
            into.Clear();
            return;
        }
        var result = sum.Dot(weights);
        tape.Gradient(result, into);
        if (Derivative.NeedsCare(tape, result.Value, into))
            Carefully(sample, total, (terms, _, _) => terms.Dot(weights)).Gradient.Span.CopyTo(into);
    }

    /// <summary>
    /// Computes the gradient for a long sample piece by piece. ∇f needs the whole mean, so each piece is evaluated once
    /// for that mean and again for its reverse pass. A scalar term needs only one evaluation, since its gradient can be
    /// scaled afterwards.
    /// </summary>
    private Fin<Vec> InPieces(ReadOnlySpan<Weighted<TX>> sample, double total, int length)
    {
        var pieces = new List<(Range Range, Vec Sum, Vec Shift, double[] Gradient)>();
        for (var at = 0; at < sample.Length; at += length)
        {
            var range = at..Math.Min(at + length, sample.Length);
            using var tape = new Tape(xi);
            var (sum, own) = Sum(sample[range], total, tape.Input);
            double[] gradient = TermSize == 1 ? new double[xi.Count] : [];
            if (TermSize == 1)
                Gradient(sum, [1], sample[range], total, gradient);
            pieces.Add((range, sum.Value, own, gradient));
        }

        var shift = Vec.Tabulate(problem.InLogs ? size : 0, i => pieces.Max(piece => piece.Shift[i]));

        var mean = pieces.Select(piece => piece.Sum.Times(Rescaling(piece.Shift, shift))).Aggregate((a, b) => a + b);
        var (f, byMean, result) = Outer(mean, shift);
        var replayed = new double[xi.Count];
        foreach (var piece in pieces)
        {
            var weights = byMean.Times(Rescaling(piece.Shift, shift));
            if (TermSize == 1)
            {
                result.AsSpan(0, xi.Count).AddMultiple(piece.Gradient, weights[0]);
                continue;
            }
            using var tape = new Tape(xi);
            Gradient(Sum(sample[piece.Range], total, tape.Input).Sum, weights, sample[piece.Range], total, replayed);
            result.AsSpan(0, xi.Count).AddMultiple(replayed, 1);
        }
        return Checked(result, f, InnerMean(mean, shift));
    }

    /// <summary>
    /// Writes the statistic h for an estimator from outside this library: the term t, and then its Jacobian row by row.
    /// </summary>
    private Failure? WriteTermAndJacobian(TX state, Span<double> value)
    {
        using var tape = new Tape(xi);
        var (term, own) = Sum([new(state, 1)], 1, tape.Input);
        var scales = Rescaling(own, FixedShift());
        term.Value.Times(scales).Span.CopyTo(value);
        for (var row = 0; row < TermSize; row++)
        {
            var weights = Vec.Tabulate(TermSize, i => i == row ? scales[i] : 0);
            Gradient(term, weights, [new(state, 1)], 1, value[(TermSize + row * xi.Count)..]);
        }
        return null;
    }

    private Vec OfMeanAndJacobian(Vec mean)
    {
        var (f, byMean, result) = Outer(Vec.Of(mean.Span[..TermSize]), FixedShift());
        for (var row = 0; row < TermSize; row++)
            result.AsSpan(0, xi.Count).AddMultiple(mean.Span.Slice(TermSize + row * xi.Count, xi.Count), byMean[row]);
        if (withValue)
            result[^1] = f;
        return double.IsFinite(f) ? Vec.Own(result) : Vec.Own(result).Map(_ => double.NaN);
    }

    /// <summary>f at a mean of the terms, its gradient in that mean, and its own gradient in ξ.</summary>
    private (double Value, Vec ByMean, double[] ByXi) Outer(Vec mean, Vec shift)
    {
        var (value, gradient) = Derivative.Of(
            both => problem.F(z, InnerMean(both[..TermSize], shift), both[TermSize..]),
            [.. mean.Span, .. xi.Span]
        );
        var byXi = new double[xi.Count + (withValue ? 1 : 0)];
        gradient.Span[TermSize..].CopyTo(byXi);
        return (value, Vec.Of(gradient.Span[..TermSize]), byXi);
    }

    private Fin<Vec> Checked(double[] gradient, double value, RealVec u)
    {
        if (withValue)
            gradient[^1] = value;
        if (double.IsFinite(value) && TensorPrimitives.IsFiniteAll<double>(gradient))
            return Vec.Own(gradient);
        return Target<TX>.NotFinite(u.Value, problem.InLogs);
    }

    /// <summary>The weighted terms added up. In logs, the shift is the largest log g, entry by entry.</summary>
    private (RealVec Sum, Vec Shift) Sum(ReadOnlySpan<Weighted<TX>> sample, double total, RealVec at)
    {
        var sums = new Real[TermSize];
        RealVec wide = size > FewEntries ? Vec.Zeros(size) : default;
        var shift = new double[problem.InLogs ? size : 0];
        Array.Fill(shift, double.MinValue);
        foreach (var (state, weight) in sample)
        {
            var g = G(state, at);
            var share = problem.InnerLogDensity?.Invoke(z, state, at).Chain(weight / total, weight / total)
                ?? weight / total;
            if (size < TermSize)
                sums[size] += share;
            if (size > FewEntries && !problem.InLogs)
            {
                wide = size < TermSize ? wide + share * g : wide.AddScaled(g, weight / total);
                continue;
            }
            for (var i = 0; i < size; i++)
            {
                if (problem.InLogs && g.Span[i] > shift[i])
                {
                    sums[i] *= Exp(shift[i] - g.Span[i]);
                    shift[i] = g.Span[i];
                }
                sums[i] += share * (problem.InLogs ? Real.Exp(g[i] - shift[i]) : g[i]);
            }
        }
        for (var i = 0; i < wide.Count && !problem.InLogs; i++)
            sums[i] = wide[i];
        return (sums, Vec.Own(shift));
    }

    private Vec Rescaling(Vec own, Vec shift) =>
        Vec.Tabulate(TermSize, i => i < shift.Count ? Exp(own[i] - shift[i]) : 1);

    private RealVec InnerMean(RealVec mean, Vec shift)
    {
        var u = problem.InnerLogDensity is null ? mean : mean[..size] / mean[size];
        return problem.InLogs ? u.Log() + shift : u;
    }

    private RealVec G(TX state, RealVec at)
    {
        var g = problem.G(z, state, at);
        Tape.Of(at.Tape, g.Tape);
        return g.Count == size
            ? g
            : throw new InvalidOperationException(
                Invariant($"g must keep its size, but gave {size} entries and then {g.Count}.")
            );
    }

    /// <summary>
    /// The shift for running sums in logs. It must be the same for all states, so it is log g at a starting state.
    /// </summary>
    private Vec FixedShift() => problem.InLogs ? Derivative.Values(at => G(law.Start.Run(default), at), xi) : default;
}
