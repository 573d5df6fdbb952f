namespace UnbiasedCso.Models.StateSpace;

/// <summary>
/// The resolution and range of a grid filter. Each of the presets is used to check the one before it.
/// </summary>
/// <param name="Fineness">The number of grid points in the narrowest scale of the model.</param>
/// <param name="Reach">The standard deviations that a step of the state may cover.</param>
/// <param name="Negligible">The mass below which a point at the edge of a window is dropped.</param>
internal sealed record GridPrecision(double Fineness, double Reach, double Negligible)
{
    public static GridPrecision Search { get; } = new(1.25, 12, 1e-22);

    public static GridPrecision Fine { get; } = new(2, 16, 1e-40);

    public static GridPrecision Reference { get; } = new(3, 20, 1e-60);
}
