using UnbiasedCso;
using UnbiasedCso.Mpi;

namespace Manual;

public sealed class WithMpiFactAttribute : FactAttribute
{
    public WithMpiFactAttribute() =>
        Skip = Environment.GetEnvironmentVariable("UCSO_TEST_MPI") is null
            ? "Set UCSO_TEST_MPI=1, with MPICH installed."
            : null;
}

public class Clusters
{
    /// <summary>Without mpiexec the job has one rank.</summary>
    [WithMpiFact]
    public void A_program_runs_on_a_cluster()
    {
        PortfolioResult? result = null;
        Cluster.Run(threads: 2, cluster =>
        {
            result = Portfolio.Optimise(Market.Simulated(assets: 6), run: new RunOptions { Executor = cluster });
            if (cluster.Rank == 0)
                Console.WriteLine(result.Weights);
        });

        Assert.Equal(Portfolio.Optimise(Market.Simulated(assets: 6)).Weights, result!.Weights);
    }
}
