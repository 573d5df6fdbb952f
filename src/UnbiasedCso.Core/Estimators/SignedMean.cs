using static System.Math;

namespace UnbiasedCso.Core.Estimators;

/// <summary>
/// Guards a mean whose log is taken against the negative weights of coupled chains. Those can bring the mean of
/// positive terms to zero or below, where the log has no finite slope.
/// </summary>
/// <remarks>
/// If the negative weights cancel all but 1 / √n of the mean of n states, they are left out. That fraction vanishes as
/// the sample grows, so Φ keeps its limit, and a multilevel estimator stays unbiased.
/// </remarks>
internal static class SignedMean
{
    /// <param name="phi">Φ of a weighted sample.</param>
    /// <param name="logTerms">The logs of one state's terms.</param>
    /// <param name="sample">The states, with weights that may be negative.</param>
    /// <param name="total">The sum of the weights, which is the number of states that are averaged.</param>
    public static Fin<Vec> Guarded<TX>(
        SampleFunction<TX> phi,
        Func<TX, Vec> logTerms,
        ReadOnlySpan<Weighted<TX>> sample,
        double total
    )
    {
        if (!HasNegativeWeight(sample) || !NearlyCancels([.. sample], logTerms, total))
            return phi(sample, total);
        var positive = Array.FindAll([.. sample], state => state.Weight > 0);
        return phi(positive, positive.Sum(state => state.Weight));
    }

    private static bool HasNegativeWeight<TX>(ReadOnlySpan<Weighted<TX>> sample)
    {
        foreach (var state in sample)
            if (state.Weight < 0)
                return true;
        return false;
    }

    private static bool NearlyCancels<TX>(Weighted<TX>[] sample, Func<TX, Vec> logTerms, double total)
    {
        var logs = Array.ConvertAll(sample, state => logTerms(state.State));
        bool InEntry(int entry)
        {
            var shift = logs.Max(log => log[entry]);
            Vec terms = [.. sample.Zip(logs, (state, log) => state.Weight * Exp(log[entry] - shift))];
            return terms.Sum() < terms.Sum(term => Max(term, 0)) / Sqrt(total);
        }
        return Enumerable.Range(0, logs[0].Count).Any(InEntry);
    }
}
