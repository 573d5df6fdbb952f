using LanguageExt;
using LanguageExt.Common;
using MathNet.Numerics.Distributions;
using UnbiasedCso.Core.Diagnostics;

namespace UnbiasedCso.Testing;

/// <summary>Assertions on results, vectors and random draws.</summary>
internal static class Expect
{
    /// <summary>The chance that one statistical assertion fails although the code is right.</summary>
    public const double FalseAlarmRate = 1e-5;

    public static Rng Seed { get; } = Rng.FromSeed(2026);

    public static T Ok<T>(this Fin<T> result) =>
        result.Match(
            value => value,
            error => throw new Xunit.Sdk.XunitException($"Expected a value, but: {error.Message}")
        );

    public static void Fails<T>(this Fin<T> result, FailureKind kind, string words)
    {
        Assert.True(result.IsFail, "Expected a failure.");
        var failure = Assert.IsType<Failure>((Error)result);
        Assert.Equal(kind, failure.Kind);
        Assert.Contains(words, failure.Message, StringComparison.Ordinal);
    }

    public static void Close(Vec expected, IEnumerable<double> actual, double tolerance = 1e-12)
    {
        Vec found = [.. actual];
        Assert.True(
            expected.Count == found.Count && (expected - found).All(d => Math.Abs(d) <= tolerance),
            $"Expected {expected} within {tolerance}, but found {found}."
        );
    }

    /// <summary>How many standard errors each of some comparisons may be off.</summary>
    public static double Quantile(int comparisons) => -Normal.InvCDF(0, 1, FalseAlarmRate / (2 * comparisons));

    /// <summary>An infinite error would agree with anything, so it agrees with nothing.</summary>
    public static bool Agrees(Vec expected, Vec mean, Vec standardError) =>
        expected.Count == mean.Count
        && standardError.IsFinite
        && expected
            .Select((value, i) => Math.Abs(mean[i] - value) <= Quantile(expected.Count) * standardError[i] + 1e-12)
            .All(agrees => agrees);

    public static void WithinErrors(Vec expected, Vec mean, Vec standardError) =>
        Assert.True(
            Agrees(expected, mean, standardError),
            $"Expected {expected}, but found {mean} with standard errors {standardError}."
        );

    public static void Mean(Vec expected, Rand<Vec> draw, int count = 10_000)
    {
        var moments = Moments.Of(draw.Repeat(count).Run(Seed));
        WithinErrors(expected, moments.Mean, moments.StandardError);
    }
}
