namespace UnbiasedCso;

// Maximum likelihood.
public static partial class Solver
{
    /// <summary>
    /// Finds the maximum-likelihood estimate of a model whose latent variables are integrated out by sampling. Here
    /// <see cref="SolverOptions.Tolerance"/> is the Monte Carlo error wanted, as a fraction of the estimate's
    /// statistical standard error. The default is 3%.
    /// </summary>
    public static LikelihoodFit Fit<TRow>(
        MarginalLikelihood<TRow> model,
        Vec start,
        SolverOptions? options = null,
        RunOptions? run = null
    ) => new LikelihoodRun(model.Stated(), start, options ?? new()).Last(run ?? new());

    /// <summary>
    /// Finds the maximum-likelihood estimate of a model whose normalising constant is unknown. Here
    /// <see cref="SolverOptions.Tolerance"/> is the Monte Carlo error wanted, as a fraction of the estimate's
    /// statistical standard error. The default is 3%.
    /// </summary>
    public static LikelihoodFit Fit(
        EnergyModel model,
        Vec start,
        SolverOptions? options = null,
        RunOptions? run = null
    ) => new LikelihoodRun(model.Stated(), start, options ?? new()).Last(run ?? new());
}
