using UnbiasedCso.Core.Estimators;
using UnbiasedCso.Core.Execution;
using UnbiasedCso.Core.Posteriors;

namespace UnbiasedCso.Core.Approximation;

/// <summary>
/// The solver's view of a nested expectation: a sequence of draws of Z, each of which gives estimates at any ξ.
/// </summary>
public sealed record Oracle
{
    private Oracle(Func<Rng, OuterCursor> start, IEstimator estimator)
    {
        Start = start;
        Estimator = estimator;
    }

    /// <summary>The estimator that tuning starts from.</summary>
    public IEstimator Estimator { get; init; }

    /// <summary>Whether each estimate has f as a last entry, after the gradient.</summary>
    public bool HasValues { get; init; }

    /// <summary>
    /// Whether F is a smooth sum over the rows of a data set, as a log likelihood is, even if its estimates jump as ξ
    /// moves. If so, each step takes every row equally often once a check has passed.
    /// </summary>
    public bool IsSmoothSum { get; init; }

    /// <summary>
    /// Whether an inner draw takes far less time than a draw of Z, as a replayed one does. Larger inner samples then
    /// pay, and the default budget is larger to match.
    /// </summary>
    public bool HasCheapDraws { get; init; }

    /// <summary>
    /// Whether a draw's value may be discontinuous in ξ. A small sample could miss the jumps, so the final test that
    /// values and gradients agree then takes many draws.
    /// </summary>
    public bool MayJump { get; init; }

    /// <summary>For any ξ, an oracle of f alone. Without it, values come with gradients, which cost more.</summary>
    public Func<Vec, Oracle>? ValuesAt { get; init; }

    /// <summary>The number of rows, if Z is drawn from a data set.</summary>
    internal int? Rows { get; private init; }

    /// <summary>The values of Z, if they can be listed.</summary>
    internal OuterTable? Table { get; private init; }

    /// <summary>The number of rows behind the inner law for the first Z, if that law is a data set.</summary>
    internal Func<Vec, int?> InnerRows { get; private init; } = _ => null;

    /// <summary>Whether f is declared linear in u, so that the levels above 0 have no increments.</summary>
    internal Func<Vec, bool> IsLinearAt { get; private init; } = _ => false;

    /// <summary>
    /// An estimate of the chance that two independent values of Z are equal. It is 0 for a continuous Z.
    /// </summary>
    internal Func<Rng, double> Collision { get; private init; } = _ => 0;

    /// <summary>Whether each draw has a <see cref="OuterDraw.FromAnchor"/>.</summary>
    internal bool CanReweight { get; private init; }

    internal bool IsMarkovian { get; private init; } = true;

    internal Func<Rng, OuterCursor> Start { get; }

    /// <summary>The oracle of a problem. Z is drawn exactly if it can be, and otherwise follows one chain.</summary>
    /// <param name="outer">The law of Z. It needs exact draws or a kernel.</param>
    /// <param name="target">The gradient for each z and ξ.</param>
    /// <param name="estimator">The estimator that tuning starts from.</param>
    /// <param name="replicates">The independent estimates that are averaged for each value of Z.</param>
    /// <param name="fromAnchor">
    /// The same gradient as <see cref="Importance.FromAnchor"/> gives it. Pass it if the draws of X jump as ξ moves, as
    /// those of a Markov chain do. The solver then needs far fewer draws to measure the curvature.
    /// </param>
    public static Oracle For<TZ, TX>(
        InnerLaw<TZ> outer,
        Func<TZ, Vec, Target<TX>> target,
        IEstimator estimator,
        int replicates = 1,
        Func<(TZ Z, Vec Anchor), Vec, Target<TX>>? fromAnchor = null
    )
    {
        OuterDraw At(TZ z) =>
            new(Oracle.At(z, target, replicates), xi => OuterRow(outer.Rows, z) + InnerRow(target(z, xi)))
            {
                FromAnchor = fromAnchor is null ? null : anchor => Oracle.At((z, anchor), fromAnchor, replicates),
            };
        return Along(outer, At, estimator) with
        {
            CanReweight = fromAnchor is not null,
            Rows = outer.Rows?.Count,
            Table = outer.Values() is { } all
                ? new(all.Count, row => At(all[row]), (row, xi) => target(all[row], xi).Law.Values()?.Count)
                : null,
            Collision = rng => CollisionOf(outer, rng),
            InnerRows = xi => target(outer.Start.Run(default), xi).Law.Rows?.Count,
            IsLinearAt = xi => target(outer.Start.Run(default), xi).IsLinear,
        };
    }

    /// <summary>
    /// The oracle of a problem whose outer law depends on ξ. Each of its draws is a group of values of Z.
    /// </summary>
    /// <param name="outer">The law of Z at any ξ.</param>
    /// <param name="withValue">The gradient for each z and ξ, with f as a last entry.</param>
    /// <param name="estimator">The estimator that tuning starts from.</param>
    /// <param name="replicates">The independent estimates that are averaged for each value of Z.</param>
    public static Oracle ForFamily<TZ, TX>(
        OuterFamily<TZ> outer,
        Func<TZ, Vec, Target<TX>> withValue,
        IEstimator estimator,
        int replicates = 1
    )
    {
        // Z must be drawn again at each ξ, so a draw holds the generator in its place.
        OuterDraw From(Rng rng) =>
            new((own, xi) => outer.Estimate(rng, xi, z => At(z, withValue, replicates)(own, xi)), _ => "");
        return Along(InnerLaw.Of(Rand.Fork), From, estimator) with { HasValues = true };
    }

    private static Oracle Along<TZ>(InnerLaw<TZ> outer, Func<TZ, OuterDraw> at, IEstimator estimator)
    {
        OuterCursor Independent(Rand<TZ> draw, Rng rng, long position) =>
            new(count => (i => at(draw.Run(rng.Split(position + i))), Independent(draw, rng, position + count)));

        OuterCursor Chain(TZ z, Rng rng, long divergences) =>
            new(count =>
            {
                var (states, last, rest) = (new TZ[count], z, rng);
                for (var i = 0; i < count; i++)
                {
                    (var step, rest) = outer.Kernel!(last, rest);
                    states[i] = last = step.State;
                }
                var diverged = states.Count(state => state is Vec vector && TunedDensity.HasDiverged(vector));
                return (i => at(states[i]), Chain(last, rest, divergences + diverged));
            })
            {
                Divergences = divergences,
            };

        return new(
            rng =>
                outer.Exact is { } exact
                    ? Independent(exact, rng, 0)
                    : Chain(outer.Start.Run(rng.Split(0)), rng.Split(1), 0),
            estimator
        )
        {
            IsMarkovian = outer.Exact is null,
        };
    }

    internal static GradientDraw At<TZ, TX>(TZ z, Func<TZ, Vec, Target<TX>> target, int replicates) =>
        (estimator, xi) =>
            replicates == 1
                ? estimator.Estimate(target(z, xi))
                : Replicates.Mean(estimator.Estimate(target(z, xi)), replicates, new SerialExecutor());

    /// <summary>
    /// Builds an oracle over a sequence of gradients. An enumerator moves only forwards, so each cursor of this oracle
    /// may be used only once.
    /// </summary>
    internal static Oracle Over(Func<Rng, IEnumerable<GradientDraw>> draws, IEstimator estimator)
    {
        static OuterCursor Rest(IEnumerator<GradientDraw> rest) =>
            new(count =>
            {
                var taken = new GradientDraw[count];
                for (var i = 0; i < count && rest.MoveNext(); i++)
                    taken[i] = rest.Current;
                return (i => new(taken[i], _ => ""), Rest(rest));
            });
        return new(rng => Rest(draws(rng).GetEnumerator()), estimator);
    }

    /// <summary>
    /// Estimates the probability that two draws of Z are equal, as the fraction of equal pairs between the two halves
    /// of a short run. For a data set it is at least 1 / rows.
    /// </summary>
    private static double CollisionOf<TZ>(InnerLaw<TZ> outer, Rng rng)
    {
        const int Half = 256;
        var kernel = outer.Exact is { } exact ? Chains.Kernel.From<TZ>(_ => exact) : outer.Kernel!;
        TZ[] draws =
        [
            .. Chains
                .Kernel.Chain(kernel, outer.Start.Run(rng.Split(0)), rng)
                .Take(2 * Half)
                .Select(step => step.State),
        ];
        var earlier = draws[..Half].ToLookup(z => z);
        return Math.Max(draws[Half..].Average(z => earlier[z].Count()) / Half, 1.0 / outer.Rows?.Count ?? 0);
    }

    private static string OuterRow<TZ>(IReadOnlyList<TZ>? rows, TZ z) =>
        RowNamed("outer", rows, row => EqualityComparer<TZ>.Default.Equals(row, z));

    /// <summary>Names the first inner row whose term is not finite. If every row fails, none is named.</summary>
    private static string InnerRow<TX>(Target<TX> target)
    {
        bool Fails(TX row)
        {
            var term = new double[target.Size];
            return target.Statistic(row, term) is not null || !Vec.Own(term).IsFinite;
        }
        return target.Law.Rows?.All(Fails) is false ? RowNamed("inner", target.Law.Rows, Fails) : "";
    }

    private static string RowNamed<T>(string law, IReadOnlyList<T>? rows, Func<T, bool> isWanted) =>
        rows?.TakeWhile(row => !isWanted(row)).Count() is { } index && index < rows.Count
            ? Invariant($" This happened on row {index} of the {law} data, counting from 0.")
            : "";
}

/// <summary>The constraint that a nested expectation is at most, or at least, a bound.</summary>
/// <param name="Oracle">The expectation. It must have values.</param>
/// <param name="Bound">The bound.</param>
/// <param name="IsUpper">Whether the expectation must be at most the bound.</param>
public sealed record OracleLimit(Oracle Oracle, double Bound, bool IsUpper);
