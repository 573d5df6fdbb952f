using MathNet.Numerics.LinearAlgebra;
using UnbiasedCso.Core.Numerics;
using UnbiasedCso.Core.Replay;

namespace UnbiasedCso.Core.Differentiation;

// Factorisations and solves. Each is recorded as one operation.
public readonly partial struct RealMatrix
{
    /// <summary>
    /// The lower triangular L with L Lᵀ equal to this symmetric matrix. It is NaN unless the matrix is positive
    /// definite.
    /// </summary>
    public RealMatrix Cholesky()
    {
        RequireSymmetric();
        var (n, tape) = (Rows, Tape.Of(Entries.Tape, null));
        var factor = new double[n * n];
        if (Triangular.Factor(Entries.Span, factor) is { } pivot)
        {
            // A pivot as small as rounding error is inconclusive: the exact matrix may well be positive definite.
            var isRounding = pivot > -Triangular.Asymmetry;
            tape?.Report(
                isRounding
                    ? "A matrix is too near to singular for its Cholesky factor. Add a small number to its diagonal."
                    : "A matrix has no Cholesky factor, because it is not positive definite.",
                isRounding
            );
            Array.Fill(factor, double.NaN);
        }
        return new(RealVec.Recorded(tape, factor, new CholeskyFactor(Entries, factor)), n, n);
    }

    /// <summary>Solves L x = vector for x, where L is this matrix, which must be lower triangular.</summary>
    public RealVec SolveLower(RealVec vector)
    {
        RequireSquare();
        var n = Rows;
        if (vector.Count != n)
            throw new ArgumentException(
                Invariant($"The matrix is {Shape}, but the right-hand side has {vector.Count} entries.")
            );
        var lower = Entries.Span;
        for (var i = 0; i < n; i++)
            foreach (var above in lower.Slice(i * n + i + 1, n - i - 1))
                if (Math.Abs(above) > 0)
                    throw new ArgumentException("A triangular solve needs a matrix with zeros in its other triangle.");
        var tape = Tape.Of(Entries.Tape, vector.Tape);
        if (tape?.Trace?.IsByEntry(Entries.Count) is true)
            return SolveLowerByEntry(vector);
        var solution = vector.Span.ToArray();
        Triangular.Solve(lower, solution);
        return RealVec.Recorded(tape, solution, new LowerSolve(Entries, vector, solution));
    }

    /// <summary>Solves U x = vector for x, where U is this matrix, which must be upper triangular.</summary>
    public RealVec SolveUpper(RealVec vector)
    {
        // With its rows and its columns in reverse order, an upper triangular matrix is a lower triangular one.
        static RealVec Reversed(RealVec entries) => entries.At([.. Enumerable.Range(0, entries.Count).Reverse()]);
        return Reversed(new RealMatrix(Reversed(Entries), Rows, Columns).SolveLower(Reversed(vector)));
    }

    /// <summary>The log of the absolute value of the determinant.</summary>
    public Real LogDeterminant()
    {
        RequireSquare();
        var tape = Tape.Of(Entries.Tape, null);
        var factors = Matrix<double>.Build.DenseOfRowMajor(Rows, Columns, Entries.Span.ToArray()).LU();
        var value = factors.U.Diagonal().Sum(pivot => Math.Log(Math.Abs(pivot)));

        // The gradient is the transpose of the inverse.
        return tape is null
            ? value
            : RealVec.Recorded(tape, value, new InnerProduct(Entries, Vec.Own(factors.Inverse().ToColumnMajorArray())));
    }

    /// <summary>
    /// Throws unless the matrix is symmetric, since a factorisation would silently ignore one triangle.
    /// </summary>
    internal void RequireSymmetric()
    {
        RequireSquare();
        if (Triangular.FirstAsymmetry(Entries.Span) is var (i, j))
            throw new ArgumentException(
                Invariant(
                    $"The matrix is not symmetric: entry ({i}, {j}) is {this[i, j]}, but ({j}, {i}) is {this[j, i]}."
                )
            );
    }

    private RealVec SolveLowerByEntry(RealVec vector)
    {
        var solution = new Real[Rows];
        for (var i = 0; i < Rows; i++)
        {
            var rest = vector[i];
            for (var j = 0; j < Rows; j++)
            {
                if (j < i)
                    rest -= this[i, j] * solution[j];
                else if (j > i && !this[i, j].IsWithin(0, 0))
                    rest = double.NaN;
            }
            solution[i] = rest / this[i, i];
        }
        return solution;
    }

    private void RequireSquare()
    {
        if (Rows != Columns)
            throw new ArgumentException($"The matrix must be square, but it is {Shape}.");
    }
}

internal sealed class CholeskyFactor(RealVec matrix, double[] factor) : VectorOperation
{
    public override void PullBack(ReadOnlySpan<double> result, Span<double> adjoints)
    {
        var adjoint = result.ToArray();
        Triangular.FactorAdjoint(factor, adjoint);
        matrix.In(adjoints).AddMultiple(adjoint, 1);
    }

    public override Node In(Trace trace) => trace.Graph.Add(Op.Cholesky, factor.Length, [trace.NodeOf(matrix)]);
}

/// <summary>The reverse-mode derivative of forward substitution.</summary>
internal sealed class LowerSolve(RealVec lower, RealVec vector, double[] solution) : VectorOperation
{
    public override void PullBack(ReadOnlySpan<double> result, Span<double> adjoints)
    {
        var n = solution.Length;
        var ofLower = lower.In(adjoints);
        var ofVector = result.ToArray();
        Triangular.SolveTransposed(lower.Span, ofVector);
        for (var i = 0; i < n && !ofLower.IsEmpty; i++)
            ofLower.Slice(i * n, i + 1).AddMultiple(solution.AsSpan(0, i + 1), -ofVector[i]);
        vector.In(adjoints).AddMultiple(ofVector, 1);
    }

    public override Node In(Trace trace)
    {
        var (matrix, n) = (trace.NodeOf(lower), solution.Length);
        if (matrix.Op is not (Op.Cholesky or Op.Data))
            trace.Require(matrix.Gather([.. Enumerable.Range(0, n * n).Where(at => at % n > at / n)]), 0, 0);
        return trace.Graph.Add(Op.SolveLower, n, [matrix, trace.NodeOf(vector)]);
    }
}
