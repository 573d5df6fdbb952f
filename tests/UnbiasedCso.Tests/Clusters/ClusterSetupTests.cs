using UnbiasedCso.Mpi;

namespace UnbiasedCso.Tests;

public class ClusterSetupTests
{
    [Theory]
    [InlineData(null, 120)]
    [InlineData("1", 1)]
    [InlineData("2.5", 2.5)]
    [InlineData("1e6", 1e6)]
    public void The_timeout_is_read_in_seconds(string? text, double seconds) =>
        Assert.Equal(seconds, With("UCSO_MPI_TIMEOUT", text).Timeout());

    [Theory]
    [InlineData("soon")]
    [InlineData("NaN")]
    [InlineData("0.5")]
    [InlineData("1e9")]
    public void Any_other_timeout_is_refused(string text) =>
        Refusal.Says("UCSO_MPI_TIMEOUT must be a number of seconds", () => With("UCSO_MPI_TIMEOUT", text).Timeout());

    [Theory]
    [InlineData("libmpich.so.12")]
    [InlineData("libmpi.so.12")]
    [InlineData("libmpich.so")]
    [InlineData("msmpi.dll")]
    public void The_library_is_found_under_any_usual_name(string installed) =>
        Assert.Equal(7, With("UCSO_MPI_LIBRARY", null).Library(name => name == installed ? 7 : 0, IsInMpich));

    [Fact]
    public void A_chosen_library_is_the_only_one_tried()
    {
        var setup = With("UCSO_MPI_LIBRARY", "/opt/mine.so");
        Assert.Equal(7, setup.Library(name => name == "/opt/mine.so" ? 7 : 8, IsInMpich));
        Refusal.Says("/opt/mine.so was not found", () =>
            setup.Library(name => name == "/opt/mine.so" ? 0 : 8, IsInMpich)
        );
    }

    [Fact]
    public void A_missing_library_is_named_with_what_to_install() =>
        Assert.All(["libmpich.so.12 was not found", "apt install mpich", "set UCSO_MPI_LIBRARY"], words =>
            Refusal.Says(words, () => With("UCSO_MPI_LIBRARY", null).Library(_ => 0, IsInMpich))
        );

    [Theory]
    [InlineData(null, "MPI_Init_thread ompi_mpi_comm_world", "The MPI library found is not MPICH's")]
    [InlineData("libm.so.6", "sin cos", "libm.so.6 is not MPICH's")]
    [InlineData("libm.so.6", "sin cos", "Set UCSO_MPI_LIBRARY")]
    public void Open_mpi_and_other_libraries_are_refused(string? chosen, string symbols, string words) =>
        Refusal.Says(words, () =>
            With("UCSO_MPI_LIBRARY", chosen).Library(_ => 7, (_, name) => symbols.Split(' ').Contains(name))
        );

    [Theory]
    [InlineData("OMPI_COMM_WORLD_SIZE")]
    [InlineData("PMI_SIZE")]
    [InlineData("MV2_COMM_WORLD_SIZE")]
    [InlineData("SLURM_STEP_NUM_TASKS")]
    public void A_rank_may_be_alone_only_if_the_launcher_started_one_process(string variable)
    {
        With(variable, null).CheckLauncher(ranks: 1);
        With(variable, "1").CheckLauncher(ranks: 1);
        With(variable, "2").CheckLauncher(ranks: 2);
        var refusal = Assert.Throws<InvalidInputException>(() => With(variable, "2").CheckLauncher(ranks: 1));
        Assert.All(["started 2 processes", "do not match", "--mpi=pmi2", "UCSO_MPI_LIBRARY"], words =>
            Assert.Contains(words, refusal.Message, StringComparison.Ordinal)
        );
    }

    private static bool IsInMpich(nint library, string symbol) => symbol == "MPI_Init_thread";

    private static MpiSetup With(string variable, string? value) => new(name => name == variable ? value : null);
}
