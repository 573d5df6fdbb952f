using System.Runtime.CompilerServices;
using static UnbiasedCso.Core.Differentiation.Domain;

namespace UnbiasedCso.Core.Differentiation;

/// <summary>For each law, the log probability of the upper or the lower tail, summed over the entries.</summary>
internal static class TailSums
{
    public static Real Normal(Reals x, Reals mean, Reals deviation, bool isUpper) =>
        Sum([Number.Of(x), Finite.Of(mean), Positive.Of(deviation)], isUpper, i =>
            Tail.Normal((x[i] - mean[i]) / deviation[i], isUpper)
        );

    public static Real LogNormal(Reals x, Reals logMean, Reals logDeviation, bool isUpper) =>
        Sum([Number.Of(x), Finite.Of(logMean), Positive.Of(logDeviation)], isUpper, i =>
            x[i] <= 0 ? Tail.Below : Tail.Normal((Real.Log(x[i]) - logMean[i]) / logDeviation[i], isUpper)
        );

    public static Real StudentT(Reals x, Reals degreesOfFreedom, Reals location, Reals scale, bool isUpper) =>
        Sum([Number.Of(x), Positive.Of(degreesOfFreedom), Finite.Of(location), Positive.Of(scale)], isUpper, i =>
            Tail.StudentT((x[i] - location[i]) / scale[i], degreesOfFreedom[i])
        );

    public static Real Cauchy(Reals x, Reals location, Reals scale, bool isUpper) =>
        Sum([Number.Of(x), Finite.Of(location), Positive.Of(scale)], isUpper, i =>
            Tail.Cauchy((x[i] - location[i]) / scale[i])
        );

    public static Real Laplace(Reals x, Reals location, Reals scale, bool isUpper) =>
        Sum([Number.Of(x), Finite.Of(location), Positive.Of(scale)], isUpper, i =>
            Tail.Laplace((x[i] - location[i]) / scale[i])
        );

    public static Real Logistic(Reals x, Reals location, Reals scale, bool isUpper) =>
        Sum([Number.Of(x), Finite.Of(location), Positive.Of(scale)], isUpper, i =>
            Tail.Logistic((x[i] - location[i]) / scale[i], isUpper)
        );

    public static Real Exponential(Reals x, Reals rate, bool isUpper) =>
        Sum([Number.Of(x), Positive.Of(rate)], isUpper, i =>
            x[i] < 0 ? Tail.Below : new(-rate[i] * x[i], IsUpper: true)
        );

    public static Real Gamma(Reals x, Reals shape, Reals rate, bool isUpper) =>
        Sum([Number.Of(x), Positive.Of(shape), Positive.Of(rate)], isUpper, i =>
            x[i] < 0 ? Tail.Below : Tail.Gamma(rate[i] * x[i], shape[i])
        );

    public static Real InverseGamma(Reals x, Reals shape, Reals rate, bool isUpper) =>
        Sum([Number.Of(x), Positive.Of(shape), Positive.Of(rate)], isUpper, i =>
            x[i] <= 0 ? Tail.Below : Tail.Gamma(rate[i] / x[i], shape[i]).Mirrored
        );

    public static Real Weibull(Reals x, Reals shape, Reals scale, bool isUpper) =>
        Sum([Number.Of(x), Positive.Of(shape), Positive.Of(scale)], isUpper, i =>
            x[i] < 0 ? Tail.Below : Tail.OfLogHazard(shape[i] * (Real.Log(x[i]) - Real.Log(scale[i])))
        );

    public static Real Beta(Reals x, Reals a, Reals b, bool isUpper) =>
        Sum([Number.Of(x), Positive.Of(a), Positive.Of(b)], isUpper, i => x[i] < 0 ? Tail.Below
            : x[i] > 1 ? Tail.Above
            : Tail.Beta(Real.Log(x[i]), Real.LogP1(-x[i]), a[i], b[i]));

    public static Real Binomial(Reals x, Reals trials, Reals probability, bool isUpper) =>
        Sum([Number.Of(x), Count.Of(trials), UnitInterval.Of(probability)], isUpper, i => x[i] < 0 ? Tail.Below
            : x[i] >= trials[i] ? Tail.Above
            : Tail.Beta(
                Real.LogP1(-probability[i]),
                Real.Log(probability[i]),
                trials[i] - Whole(x[i]),
                Whole(x[i]) + 1
            ));

    public static Real Poisson(Reals x, Reals mean, bool isUpper) =>
        Sum([Number.Of(x), NonNegative.Of(mean)], isUpper, i =>
            x[i] < 0 ? Tail.Below : Tail.Gamma(mean[i], Whole(x[i]) + 1).Mirrored
        );

    public static Real NegativeBinomial(Reals x, Reals mean, Reals dispersion, bool isUpper) =>
        Sum([Number.Of(x), NonNegative.Of(mean), Positive.Of(dispersion)], isUpper, i =>
            x[i] < 0
                ? Tail.Below
                : Tail.Beta(
                    -Real.LogP1(mean[i] / dispersion[i]),
                    Real.Log(mean[i] / (mean[i] + dispersion[i])),
                    dispersion[i],
                    Whole(x[i]) + 1
                )
        );

    private static double Whole(Real x) => Math.Floor(x.Value);

    private static Real Sum(
        ReadOnlySpan<Argument> arguments,
        bool isUpper,
        Func<int, Tail> tail,
        [CallerMemberName] string law = ""
    )
    {
        if (Arguments.Refusal(arguments, out var count, law) is { } refused)
            return refused;
        Real sum = 0;
        for (var i = 0; i < count; i++)
        {
            var x = arguments[0].Values[i];
            sum += (
                Real.IsFinite(x) ? tail(i)
                : x < 0 ? Tail.Below
                : Tail.Above
            ).On(isUpper);
        }
        return sum;
    }
}
