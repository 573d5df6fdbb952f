using UnbiasedCso.Core.Approximation;
using UnbiasedCso.Core.Estimators;

namespace UnbiasedCso;

/// <summary>Joins the law of Z, which may depend on ξ, to the estimates given Z.</summary>
/// <param name="AtStart">The law at the start, on which pilots run.</param>
/// <param name="Family">The law at any ξ, if it depends on ξ.</param>
internal sealed record OuterLaw<TZ>(InnerLaw<TZ> AtStart, OuterFamily<TZ>? Family = null)
{
    public Oracle Oracle<TX>(Targets<TZ, TX> targets, IEstimator estimator, int replicates, CancellationToken token)
    {
        InnerLaw<TZ> At(Vec xi) => (Family is null ? AtStart : InnerLaw.Of(Family.Draw(xi))).Cancellable(token);
        var oracle = Family is null
            ? Core.Approximation.Oracle.For(
                At([]),
                targets.WithValues ?? targets.Gradients,
                estimator,
                replicates,
                targets.FromAnchor
            )
            : Core.Approximation.Oracle.ForFamily(Family, targets.WithValues!, estimator, replicates);
        var values = targets.Values ?? targets.WithValues;
        return oracle with
        {
            HasValues = values is not null,
            ValuesAt = values is null ? null : xi => Core.Approximation.Oracle.For(At(xi), values, estimator),
        };
    }

    /// <summary>The paper's loop with the caller's step sizes, from a first value of Z.</summary>
    public IEnumerable<Answer> GivenSteps<TX>(
        Targets<TZ, TX> targets,
        IEstimator estimator,
        TZ first,
        Vec start,
        SolverOptions options,
        RunOptions run
    )
    {
        if (Family is null)
            return new GivenSteps<TZ>(
                AtStart.Kernel!,
                (z, xi) => estimator.Estimate(targets.Gradients(z, xi)),
                estimator,
                options,
                run
            ).From(first, start);
        Rand<LanguageExt.Fin<Estimate>> Gradient(Rng outer, Vec xi) =>
            Family
                .Estimate(outer, xi, z => estimator.Estimate(targets.WithValues!(z, xi)))
                .Select(result => result.Map(both => both with { Value = Vec.Of(both.Value.Span[..^1]) }));
        return new GivenSteps<Rng>(InnerLaw.Of(Rand.Fork).Kernel!, Gradient, estimator, options, run).From(
            run.Rng,
            start
        );
    }
}
