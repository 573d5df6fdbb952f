namespace UnbiasedCso;

// Maximum likelihood.
public static partial class Solver
{
    /// <summary>
    /// Maximises a likelihood whose latent variables only sampling can integrate out. The options' tolerance is the
    /// Monte Carlo error wanted, as a fraction of the sampling error. By default it is 3%.
    /// </summary>
    public static LikelihoodFit Fit<TRow>(
        MarginalLikelihood<TRow> model,
        Vec start,
        SolverOptions? options = null,
        RunOptions? run = null
    ) => new LikelihoodRun(model.Stated(), start, options ?? new()).Last(run ?? new());

    /// <summary>The same for a likelihood whose normaliser is unknown.</summary>
    public static LikelihoodFit Fit(
        EnergyModel model,
        Vec start,
        SolverOptions? options = null,
        RunOptions? run = null
    ) => new LikelihoodRun(model.Stated(), start, options ?? new()).Last(run ?? new());
}
